title: "Week 8: shocks and the insurer"
exercises:
  ex-reserves-extremes: 4
  ex-reserves-couple: {answers: 3, written: 1}
  ex-reserves-spill: {answers: 3, written: 1}
  ex-reserves-women: {answers: 3, written: 1}
  ex-control-takeover: 4
  ex-control-amortise: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
