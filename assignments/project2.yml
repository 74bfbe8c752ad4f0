title: "Project II: a later retirement"
exercises:
  ex-project-retirement: 20
