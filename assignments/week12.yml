title: "Week 12: the corrected strategy"
exercises:
  ex-allocation-scale: 4
  ex-allocation-two-weights: {answers: 3, written: 1}
  ex-allocation-log: 4
  ex-allocation-last-trade: {answers: 3, written: 1}
  ex-allocation-whole-coin: {answers: 3, written: 1}
  ex-allocation-whole-penalty: 4
# For a draw of each student's own, add your class list:
# class: class.csv
