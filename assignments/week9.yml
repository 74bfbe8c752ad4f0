title: "Week 9: the maximum principle"
exercises:
  ex-control-one-switch: 4
  ex-control-prohibitive: {answers: 3, written: 1}
  ex-control-rebate: 4
  ex-control-loss-integral: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
