// CJS by time, on Cormack's sufficient counts.
data { int T; vector[T] seen; vector[T] missed; vector[T] last; }
parameters { vector<lower=0, upper=1>[T] phi; vector<lower=0, upper=1>[T] p; }
model {
  vector[T + 1] chi;
  chi[T + 1] = 1;
  for (s in 1:T) { int t = T + 1 - s; chi[t] = 1 - phi[t] + phi[t] * (1 - p[t]) * chi[t + 1]; }
  target += dot_product(seen + missed, log(phi)) + dot_product(seen, log(p))
          + dot_product(missed, log1m(p)) + dot_product(last, log(chi[1:T]));
}
generated quantities { vector[2 * T] theta = append_row(phi, p); }
