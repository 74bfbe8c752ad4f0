title: "Project III: an insurer without foresight"
exercises:
  ex-project-foresight: 20
