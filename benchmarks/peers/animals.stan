// Survival by an individual covariate, and detection by time. Animals come in order of their last
// capture, so that the first gone[t] of them are unseen after the start of interval t.
data {
  int N; int T; vector[N] x; vector[N] survived; vector[T] seen; vector[T] missed; array[T] int gone;
}
parameters { vector[2] beta; vector<lower=0, upper=1>[T] p; }
model {
  vector[N] phi = inv_logit(beta[1] + beta[2] * x);
  vector[N] chi = rep_vector(1, N);
  for (s in 1:T) {
    int n = gone[T + 1 - s];
    chi[1:n] = 1 - phi[1:n] .* (1 - (1 - p[T + 1 - s]) * chi[1:n]);
  }
  beta ~ normal(0, 1.5);
  target += dot_product(survived, log(phi)) + dot_product(seen, log(p))
          + dot_product(missed, log1m(p)) + sum(log(chi));
}
generated quantities { vector[T + 2] theta = append_row(beta, p); }
