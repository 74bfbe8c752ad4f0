title: "Week 11: a market and a game"
exercises:
  ex-allocation-same-index: 4
  ex-allocation-cheap-money: {answers: 3, written: 1}
  ex-allocation-reply: 4
  ex-allocation-affordable: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
