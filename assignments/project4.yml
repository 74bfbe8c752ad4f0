title: "Project IV: a default fund"
exercises:
  ex-project-default-fund: 20
