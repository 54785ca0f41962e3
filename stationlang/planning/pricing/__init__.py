"""Plans by branch and cut and price, as Caprara et al. make theirs."""
