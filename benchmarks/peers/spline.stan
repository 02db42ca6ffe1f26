// The stork's spline and year effect, both non-centred.
data { int T; int K; vector[T] x; matrix[T, K] Z; vector[T] seen; vector[T] missed; vector[T] last; }
parameters {
  vector[2] beta; vector[K] b; vector[T] e;
  real<lower=0> tau_b; real<lower=0> tau; real<lower=0, upper=1> p;
}
transformed parameters {
  vector[T] phi = inv_logit(beta[1] + beta[2] * x + Z * b / sqrt(tau_b) + e / sqrt(tau));
}
model {
  vector[T + 1] chi;
  chi[T + 1] = 1;
  for (s in 1:T) { int t = T + 1 - s; chi[t] = 1 - phi[t] + phi[t] * (1 - p) * chi[t + 1]; }
  beta ~ normal(0, 1000); b ~ std_normal(); e ~ std_normal();
  tau_b ~ gamma(0.001, 0.001); tau ~ gamma(0.01, 0.01);
  target += dot_product(seen + missed, log(phi)) + sum(seen) * log(p) + sum(missed) * log1m(p)
          + dot_product(last, log(chi[1:T]));
}
generated quantities {
  vector[T + 3] theta = append_row(phi, [p, inv_sqrt(tau_b), inv_sqrt(tau)]');
}
