title: "Week 1: pensions and the tools"
exercises:
  ex-foundations-options: 4
  ex-foundations-certainty: {answers: 3, written: 1}
  ex-primer-ratio: 4
  ex-primer-sickness: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
