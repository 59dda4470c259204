"""Default arguments on real data sets from R's packages."""
