// Multistate by site and time, on the m-array: m[i, j] is by site of release and of recapture.
data { int T; int K; array[T, T] matrix[K, K] m; array[T] vector[K] never; }
parameters {
  array[T] vector<lower=0, upper=1>[K] phi;
  array[T] vector<lower=0, upper=1>[K] p;
  array[T, K] simplex[K] psi;
}
model {
  array[T] matrix[K, K] caught;
  array[T] matrix[K, K] missed;
  for (t in 1:T) {
    matrix[K, K] move;
    for (k in 1:K) move[k] = phi[t, k] * psi[t, k]';
    caught[t] = diag_post_multiply(move, p[t]);
    missed[t] = move - caught[t];
  }
  for (i in 1:T) {
    matrix[K, K] reach = identity_matrix(K);
    vector[K] total = rep_vector(0, K);
    for (j in i:T) {
      matrix[K, K] cell = j == i ? caught[j] : reach * caught[j];
      target += sum(m[i, j] .* log(cell));
      total += cell * rep_vector(1, K);
      if (j < T) reach = j == i ? missed[j] : reach * missed[j];
    }
    target += dot_product(never[i], log1m(total));
  }
}
generated quantities {
  vector[2 * K * T] theta;
  for (k in 1:K) for (t in 1:T) {
    theta[(k - 1) * T + t] = phi[t, k];
    theta[(K + k - 1) * T + t] = p[t, k];
  }
}
