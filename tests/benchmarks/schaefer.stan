// The state-space Schaefer model of schaefer.jags. x is log depletion.
data {
  int n_years, n_indices, n_observations;
  vector[n_years] C;
  array[n_observations] int which, year;
  vector[n_observations] y, se;
  vector[1] r_mu, r_sd, K_mu, K_sd;
  vector[1] initial_depletion_mu, initial_depletion_sd, sigma_process_mu, sigma_process_sd;
  vector[n_indices] q_mu, q_sd, sigma_index_mu, sigma_index_sd;
}
parameters {
  real log_r, log_K, log_sigma_process;
  vector[n_years + 1] x;
  vector[n_indices] log_qK, log_sigma_index;
}
model {
  vector[n_years] P = exp(x[1:n_years]);
  log_r ~ normal(r_mu, r_sd);
  log_K ~ normal(K_mu, K_sd);
  log_sigma_process ~ normal(sigma_process_mu, sigma_process_sd);
  log_qK ~ normal(q_mu + log_K, q_sd);
  log_sigma_index ~ normal(sigma_index_mu, sigma_index_sd);
  x[1] ~ normal(initial_depletion_mu, initial_depletion_sd);
  x[2:] ~ normal(log(fmax(P + exp(log_r) * P .* (1 - P) - C * exp(-log_K), 1e-6)), exp(log_sigma_process));
  y ~ normal(log_qK[which] + x[year], sqrt(square(se) + exp(2 * log_sigma_index)[which]));
}
generated quantities {
  real r = exp(log_r), K = exp(log_K), sigma_process = exp(log_sigma_process);
  real depletion = exp(x[n_years]);
}
