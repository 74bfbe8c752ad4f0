title: "Week 5: estimators and maxima"
exercises:
  ex-regimes-leap: 4
  ex-regimes-overshoot: {answers: 3, written: 1}
  ex-regimes-stretch: 4
  ex-regimes-referee: {answers: 3, written: 1}
  ex-regimes-your-backwards: 4
  ex-regimes-your-monthly: {answers: 3, written: 1}
# For a draw of each student's own, add your class list:
# class: class.csv
