// Recoveries, T/A/C.
data { int I; int J; matrix[I, J + 1] m; }
parameters {
  vector<lower=0, upper=1>[I] phi1;
  vector<lower=0, upper=1>[J - 1] phi;
  real<lower=0, upper=1> r;
}
model {
  vector[J - 1] reach = cumulative_sum(log(phi));
  vector[J - 1] dies = reach - log(phi) + log1m(phi);
  for (i in 1:I) {
    int n = J - i;
    real later = sum(m[i, (i + 1):J]);
    target += m[i, i] * log1m(phi1[i]) + later * log(phi1[i]) + (later + m[i, i]) * log(r)
            + m[i, (i + 1):J] * dies[1:n] + m[i, J + 1] * log1m(r * (1 - phi1[i] * exp(reach[n])));
  }
}
generated quantities { vector[I + J] theta = append_row(append_row(phi1, phi), r); }
