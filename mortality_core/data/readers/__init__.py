"""From files as people have them to MortalityData.

containers (one module a format) -> Sheet -> header -> columns -> records -> assemble
"""
