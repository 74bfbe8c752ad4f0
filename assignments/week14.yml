title: "Week 14: ruin and the fair premium"
exercises:
  ex-closing-needed: {answers: 3, written: 1}
  ex-closing-pooling: 4
  ex-closing-mean-plan: 4
  ex-closing-two-plans: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
