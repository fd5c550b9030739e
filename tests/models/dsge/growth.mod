/* A growth model that uses much of the notation at once.
   Its figures in test_notation.py were computed by Dynare 5.3. */
close all
var y $y_t$ (long_name='Output; % of nothing'), c, k, a z, m
    dy dc  % observed
    gap;
varexo e u news;
predetermined_variables k;
parameters alpha beta delta rho sigma theta;

patience = 4;  // not declared: a MATLAB constant
alpha = 0.33; beta = 1/(1 + patience/400);
delta = .025; rho = 9e-1; sigma = sqrt(4); theta = 0.3*exp(-1);

model;
  # gross = alpha*y(+1)/k(+1) + 1 - delta;
  [name='Euler equation', source='textbook']
  c^(-sigma)*exp(z) = beta*c(1)^-sigma*exp(z(+1))*gross;
  y = exp(a)*k^alpha;
  k(+1) - (1-delta)*k - y + c;
  a = rho*a(-1) - 0.1*a(-3) + e + 0.5*news(-2);
  z = 0.6*z(-1) + u + 0.2*u(-1) + theta*a(+3) + e(+1);
  m = normcdf(a + z, 0.1, 2) + normpdf(a(-2) - 0.5) + log10(y(+2));
  dy = 100*ln(y/y(-1)) + 0.5;
  dc = 100*log(c/c(-1)) + 0.4;
  gap = y/STEADY_STATE(y) - 1;
end;

initval;
  k = 25; y = k^alpha; c = y - delta*k; m = 1;
end;

shocks;
  var e; stderr 0.007;
  var u = 0.01^2;
  var news; stderr 0.004;
  corr e, u = 0.3;
  var dc; stderr 0.1;
end;

steady; check;
stoch_simul(order=1, irf=6, nograph) y c;

varobs dy, dc;

estimated_params;
  alpha, 0.3, beta_pdf, 0.35, 0.05, 0.1, 0.6;
  rho, 0.8, 0.01, 0.99, NORMAL_PDF, 0.8, 0.1;
  sigma, gamma_pdf, 2, 0.5, 0.5;
  theta, uniform_pdf, , , 0, 0.5;
  delta, weibull_pdf, 0.03, 0.01;
  stderr e, inv_gamma_pdf, 0.01, inf;
  stderr u, 0.02, , , inv_gamma2_pdf, 0.01, 0.02;
  stderr dc, inv_gamma1_pdf, 0.2, 0.1;
  corr e, u, normal_pdf, 0, 0.3;
end;

estimated_params_init(use_calibration);
  theta, 0.2;
end;

estimated_params_bounds;
  sigma, 1, 8;
end;
