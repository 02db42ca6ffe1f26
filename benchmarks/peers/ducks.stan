// Density dependence with one lag, with centred log sizes.
data { int T; vector[T] y; vector[T] se; }
parameters { vector[2] beta; real<lower=0> sigma2; real<lower=0> n0; vector[T] x; }
model {
  vector[T] before = append_row(log(n0), x[1:(T - 1)]);
  beta ~ normal(0, 10); sigma2 ~ inv_gamma(0.001, 0.001); n0 ~ normal(0.54, sqrt(0.13));
  x ~ normal(before + beta[1] + beta[2] * exp(before), sqrt(sigma2));
  y ~ normal(exp(x), se);
}
generated quantities { vector[T + 3] theta = append_row(append_row(beta, sigma2), exp(x)); }
