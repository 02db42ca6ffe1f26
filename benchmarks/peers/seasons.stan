// Two states, partly pooled over years and non-centred. Nothing varies within a year, so releases
// pool by the days until recapture (m) or until the season's end (never).
data { int Y; int T; array[Y, T] matrix[2, 2] m; array[Y, T] vector[2] never; }
parameters { vector[5] mu; vector<lower=0>[5] tau; matrix[5, Y] e; }
transformed parameters {
  matrix[5, Y] v = inv_logit(rep_matrix(mu, Y) + diag_pre_multiply(inv_sqrt(tau), e));
}
model {
  mu ~ normal(0, sqrt(1000)); tau ~ gamma(0.001, 0.001); to_vector(e) ~ std_normal();
  for (y in 1:Y) {
    matrix[2, 2] move = diag_pre_multiply(v[1:2, y], [[1 - v[4, y], v[4, y]], [v[5, y], 1 - v[5, y]]]);
    matrix[2, 2] missed = move * (1 - v[3, y]);
    matrix[2, 2] cell = move * v[3, y];
    vector[2] total = rep_vector(0, 2);
    for (gap in 1:T) {
      total += cell[, 1] + cell[, 2];
      target += sum(m[y, gap] .* log(cell)) + dot_product(never[y, gap], log1m(total));
      cell = missed * cell;
    }
  }
}
generated quantities { vector[5 * Y + 5] theta = append_row(to_vector(v'), inv_logit(mu)); }
