title: "Project I: a premium for another country"
exercises:
  ex-project-country: 20
