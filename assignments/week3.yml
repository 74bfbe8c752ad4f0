title: "Week 3: switching regimes and first passage"
exercises:
  ex-guarantee-identify: 4
  ex-guarantee-one-cell: {answers: 3, written: 1}
  ex-guarantee-share-variance: {answers: 3, written: 1}
  ex-guarantee-crisis: {answers: 3, written: 1}
  ex-guarantee-ever: {answers: 3, written: 1}
  ex-guarantee-fixed-deficit: 4
# For a draw of each student's own, add your class list:
# class: class.csv
