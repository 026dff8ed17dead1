# The weekly routine, replayed on measles in Weser-Ems in spring 2002. tasks.json holds the rules of a made-up hub.
#
#   netspread run
#   netspread export tasks.json --team MyLab --model measles --run forecast
#
# Then move `end` on by a week, as if new counts had come, and do both again. See docs/guide/forecasting.md.
# With barely a year of counts, a model beats a flat line only for the next week, and the report says so.
datasets:
  measles:
    title: Measles, Weser-Ems, week by week
    counts: ../../data/measles/counts.csv
    units: ../../data/measles/units.csv
    population: population
    frequency: 52
    end: 2002-W12
    horizon: 4
    backtest: {steps: 4, start: 2001-W45}
    models:
      forecast: {preset: forecast}
      no_memory: {family: endemic_epidemic, distribution: negbin, endemic: "1"}
