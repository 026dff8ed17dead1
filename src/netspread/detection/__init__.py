"""Alarms against a normal year: is a count higher than past years give reason to expect?

Read `years` (which periods a count is compared with), `baseline` (the normal year), `variance`, `outbreaks` and
`tails` (its parts), `sums` (groups, the total and linked units), `linked` (the score of these), `support`
(the p-value, with the period before), and `table`.
"""
