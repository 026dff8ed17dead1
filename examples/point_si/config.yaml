# Measles among the 188 children of Hagelloch in 1861, as if they had been looked at once a week.
# Who lives near an infected child, or sits in class with one, and does that foretell the next cases?
datasets:
  hagelloch:
    title: Measles in Hagelloch, child by child
    counts: {file: ../../data/hagelloch/children.csv, layout: cases, columns: {time: prodromes}}
    units: ../../data/hagelloch/children.csv
    aggregate: week
    start: 1861-10-28
    end: 1861-12-01  # in mid-epidemic, so that the map of next week's risk has children left on it
    holdout: 1
    weights:
      # Spread without any structure: a kernel has to beat this, and not just the constant background.
      anyone: "1"
      # Children of one house are at distance 0, where a plain power of distance would be infinite.
      near: {expression: exp(-distance / range), estimate: {range: 20}}
      house_and_class:
        expression: (source.household == target.household) + classmate * (source.school_class == target.school_class)
        estimate: {classmate: 0.1}
    models:
      background: {family: point_si, network: false}
      si: {family: point_si, risk_within: [2]}
