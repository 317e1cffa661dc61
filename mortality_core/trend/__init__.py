"""The converging trend, from its fit to its explanation. It is the model 'converging', and what 'auto' rests on.

    model        the forecaster; `method` has the constants in which its two forms differ
    series       one population's deaths and exposure, and their scatter
    excess       the years that stand apart from the trend
    regions      who borrows from a pool; `relatedness` says how far, and `departures` how each stands against it
    long_term    the long-term rate, and whose past gives it; `vintages` makes the world's table
    local        a level and a slope from the last years; `sexes` ties men's to women's
    sources      all of these in order, for each population
    fit          the result as a fit, with its panels
    forecast     the result as a forecast: `projection` is its centre, `uncertainty` its bands and paths,
                 which `errors` and `steadiness` serve
    explanation  the same in words

See docs/methods.md#the-converging-trend.
"""
