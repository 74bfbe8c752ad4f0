title: "Week 7: the reserve of a scheme"
exercises:
  ex-reserves-one-way: 4
  ex-reserves-tighter: {answers: 3, written: 1}
  ex-reserves-thiele: 4
  ex-reserves-recovery: {answers: 3, written: 1}
  ex-reserves-annuity-variance: {answers: 3, written: 1}
  ex-reserves-yield-curve: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
