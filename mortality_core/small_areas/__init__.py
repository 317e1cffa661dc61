"""Areas with few deaths: their observed life expectancy, and their deaths against those of the whole."""
