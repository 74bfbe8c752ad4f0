title: "Week 2: the guarantee as an option"
exercises:
  ex-guarantee-exchange: 4
  ex-guarantee-wrong-way: {answers: 3, written: 1}
  ex-guarantee-additive: 4
  ex-guarantee-peak: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
