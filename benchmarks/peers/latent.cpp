// The latent autoregressive model with a network, under netspread's default priors.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(counts);           // units x periods
  DATA_VECTOR(log_population);
  DATA_SPARSE_MATRIX(received);  // targets x sources
  PARAMETER(lambda_z);
  PARAMETER(rho_z);
  PARAMETER(log_precision);
  PARAMETER(intercept);
  PARAMETER_MATRIX(z);

  Type lambda = tanh(lambda_z / 2), rho = tanh(rho_z / 2), sd = exp(-log_precision / 2);
  Type log_density = dnorm(lambda_z, Type(0), sqrt(Type(5)), true) + dnorm(rho_z, Type(0), sqrt(Type(5)), true);
  log_density += 0.1 * log_precision - 0.001 * exp(log_precision);
  log_density += dnorm(intercept, Type(0), sqrt(Type(1000)), true);
  for (int t = 0; t < z.cols(); t++) {
    vector<Type> now = z.col(t), noise = now;
    if (t > 0) {
      vector<Type> before = z.col(t - 1);
      noise -= lambda * before + rho * (received * before);
    }
    vector<Type> observed = counts.col(t), mean = exp(log_population + intercept + now);
    log_density += dnorm(noise, Type(0), sd, true).sum() + dpois(observed, mean, true).sum();
  }
  ADREPORT(lambda);
  ADREPORT(rho);
  ADREPORT(sd);
  return -log_density;
}
