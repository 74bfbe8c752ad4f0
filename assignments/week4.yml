title: "Week 4: filtering and fitting regimes"
exercises:
  ex-regimes-bad-day: {answers: 3, written: 1}
  ex-regimes-ascent: 4
  ex-regimes-duration: {answers: 3, written: 1}
  ex-regimes-waiting: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
