title: "Week 10: constraints and the premium"
exercises:
  ex-control-boundary: 4
  ex-control-largest-shock: {answers: 3, written: 1}
  ex-control-slope: 4
  ex-control-shrinking: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
