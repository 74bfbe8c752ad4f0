title: "Week 13: investing in practice, and history"
exercises:
  ex-allocation-kelly: 4
  ex-allocation-oracle: {answers: 3, written: 1}
  ex-allocation-log-yardstick: 4
  ex-allocation-nearest: {answers: 3, written: 1}
  ex-closing-bridge: {answers: 3, written: 1}
  ex-closing-alike: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
