title: "Week 6: intensities that jump"
exercises:
  ex-reserves-mean: 4
  ex-reserves-sizes: {answers: 3, written: 1}
  ex-reserves-pencil: 4
  ex-reserves-cell: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
