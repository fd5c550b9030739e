// Small open economy with housing collateral, quarterly, for Taiwan.
// Model of Tsai, Yau and Chin (2021), report for the Central Bank of the
// Republic of China (Taiwan). Equation tags give that report's equation numbers;
// "fixed" marks a correction to the printed equation, listed in docs/taiwan-soe.md.
//
// Variables are in levels. The numeraire is the domestic good (price P_d);
// foreign bonds are in units of the foreign good. Stocks are end-of-period.
// Suffixes: _e entrepreneurs, _s savers, _b borrowers.

var
    y      (long_name='Domestic absorption')   // the final good: C + I + G
    ya     (long_name='Output')                // of entrepreneurs
    yd     (long_name='Home sales')
    ym     (long_name='Imports')
    yx     (long_name='Exports')
    tb     (long_name='Trade balance')
    p      (long_name='Relative price of the final good')
    pm     (long_name='Relative price of imports')
    rer    (long_name='Real exchange rate')    // S P*/P_d: a rise is a depreciation
    Xd     (long_name='Gross markup on domestic goods')
    Xm     (long_name='Gross markup on imports')
    pid    (long_name='Gross inflation of domestic goods')
    pim    (long_name='Gross inflation of imports')
    pic    (long_name='Gross inflation of the final good')
    dS     (long_name='Gross nominal depreciation')   // S/S(-1)
    R      (long_name='Gross policy rate')
    q      (long_name='Real house price')
    c      (long_name='Consumption')
    invest (long_name='Investment')
    k      (long_name='Capital')
    c_e c_s c_b // consumption
    h_e h_s h_b // housing
    n_s n_b     // hours
    w_s w_b     // real wages paid by entrepreneurs
    Xw_s Xw_b   // gross wage markups
    b_e b_b b_s // domestic debt of entrepreneurs and borrowers, lending of savers
    bf_e bf_s   // foreign debt of entrepreneurs, foreign assets of savers
    alpha_e     // share of entrepreneurs' housing pledged to domestic lenders
    lam_e lam_s lam_b   // budget multipliers
    mu_e muf_e mu_b     // collateral multipliers (domestic, foreign, borrowers)
    A jh d tau ai g pistar Rstar ex   // AR(1) driving processes
    c_obs i_obs yx_obs y_obs pid_obs R_obs q_obs w_obs pistar_obs Rstar_obs
;

varexo
    eps_a       (long_name='Technology')
    eps_j       (long_name='Housing preference')
    eps_d       (long_name='Intertemporal preference')
    eps_tau     (long_name='Labour supply')
    eps_i       (long_name='Investment technology')
    eps_g       (long_name='Government spending share')
    eps_R       (long_name='Monetary policy')
    eps_pistar  (long_name='Foreign inflation')
    eps_Rstar   (long_name='Foreign interest rate')
    eps_ex      (long_name='Foreign demand')
;

parameters
    beta_s beta_b beta_e hab_h pi_bar omega_x omega_m g_bar delta nu mu
    m_b m_e mf_e Xd_bar Xm_bar Xw_bar
    j_bar eta alpha hab_c phi_k phi_b theta_d theta_m theta_w kappa_x kappa_z
    r_R r_pi r_y r_S
    rho_a rho_j rho_d rho_i rho_tau rho_g rho_pistar rho_Rstar rho_ex
;

// Calibrated (table 5)
beta_s  = 0.9978;   // discount factors
beta_b  = 0.97;
beta_e  = 0.97;
hab_h   = 0;        // habit in housing
pi_bar  = 1;        // steady-state gross inflation, at home and abroad
omega_x = 0.6014;   // steady-state yx/ya
omega_m = 0.6582;   // weight of imports in the final good
g_bar   = 0.1530;   // government share of the final good
delta   = 0.025;    // depreciation
nu      = 0.03;     // housing share in production
mu      = 0.3;      // capital share in production
m_b     = 0.85;     // loan-to-value ratios: borrowers,
m_e     = 0.85;     //   entrepreneurs at home,
mf_e    = 0.5;      //   entrepreneurs abroad
Xd_bar  = 1.2;      // steady-state markups
Xm_bar  = 1.2;
Xw_bar  = 1.2;

// Estimated, set to the posterior means (tables 6 and 7)
j_bar   = 0.1848;   // weight of housing in utility
eta     = 2.6352;   // inverse Frisch elasticity
alpha   = 0.7926;   // savers' share of the wage bill
hab_c   = 0.4216;   // habit in consumption
phi_k   = 18.4387;  // capital adjustment cost
phi_b   = 4.1898e-5; // foreign bond adjustment cost (phi* in the equations)
theta_d = 0.4742;   // Calvo probabilities
theta_m = 0.5367;
theta_w = 0.5057;
kappa_x = 3.4054;   // price elasticity of exports
kappa_z = 1.6220;   // elasticity between home goods and imports
r_R     = 0.9151;   // policy rule
r_pi    = 1.1955;
r_y     = 0.1707;
r_S     = -0.0968;
rho_a      = 0.8301;
rho_j      = 0.9933;
rho_d      = 0.8712;
rho_i      = 0.9019;
rho_tau    = 0.8809;
rho_g      = 0.9233;
rho_pistar = 0.4099;
rho_Rstar  = 0.8085;
rho_ex     = 0.8551;

model;
    // Four steady-state levels enter the dynamic equations: ya_bar, qhe_bar,
    // bfe_bar and bfs_bar. They move with the estimated parameters, so they are
    // built here from the parameters, by the same steps as in steady_state_model.
    // Names ending in _ya are ratios to ya.
    # R_bar   = pi_bar/beta_s;
    # rer_bar = 1/Xm_bar;
    # sh_f    = (1-m_e)/(2*(1-mf_e));
    # y_ya    = (1-omega_x)/(1-omega_m);
    # k_ya    = beta_e*mu/(Xd_bar*(1-beta_e*(1-delta)));
    # wn_ya   = (1-mu-nu)/Xd_bar;
    # qhe_ya  = beta_e*nu/(Xd_bar*(1-beta_e-(beta_s-beta_e)*m_e));
    # bfe_ya  = beta_s*sh_f*(1-(1-mf_e)*sh_f)*qhe_ya/rer_bar;
    # ce_ya   = (mu+nu)/Xd_bar - delta*k_ya
                - (1/beta_s-1)*(beta_s*m_e*(1-sh_f)*qhe_ya + rer_bar*bfe_ya);
    # z_s     = (1-beta_s*hab_c)/(1-hab_c);
    # z_b     = (1-beta_b*hab_c)/(1-hab_c);
    # qhs_cs  = j_bar*(1-beta_s*hab_h)/((1-hab_h)*z_s*(1-beta_s));
    # qhb_cb  = j_bar*(1-beta_b*hab_h)/((1-hab_h)*z_b*(1-beta_b-(beta_s-beta_b)*m_b));
    # cb_ya   = (1-alpha)*wn_ya/(1+(1-beta_s)*m_b*qhb_cb);
    # cs_ya   = (1-g_bar)*y_ya - delta*k_ya - ce_ya - cb_ya;
    # he_bar  = qhe_ya/(qhe_ya + qhs_cs*cs_ya + qhb_cb*cb_ya);
    # ns_bar  = (z_s*alpha*wn_ya/(Xw_bar*cs_ya))^(1/(1+eta));
    # nb_bar  = (z_b*(1-alpha)*wn_ya/(Xw_bar*cb_ya))^(1/(1+eta));
    # ya_bar  = (k_ya^mu*he_bar^nu*(ns_bar^alpha*nb_bar^(1-alpha))^(1-mu-nu))^(1/(1-mu));
    # qhe_bar = qhe_ya*ya_bar;
    # bfe_bar = bfe_ya*ya_bar;
    # bfs_bar = bfe_bar + (omega_x-rer_bar*omega_m*y_ya)*ya_bar/(rer_bar*(1-1/beta_s));

    // Adjustment costs, and the fraction of pledged value lost by foreign lenders
    # cost_k  = phi_k/2*(k/k(-1)-1)^2*k(-1);
    # cost_fe = phi_b/2*(bf_e-bfe_bar)^2;
    # cost_fs = phi_b/2*(bf_s-bfs_bar)^2;
    # loss_f  = (1-mf_e)*(1-alpha_e)*q(+1)*h_e/qhe_bar;

    // ---- Goods, prices and trade ----
    [name='(2) demand for home goods']
    yd = (1-omega_m)*p^kappa_z*y;
    [name='(3) demand for imports']
    ym = omega_m*(pm/p)^(-kappa_z)*y;
    [name='(4) price of the final good']
    p = (1-omega_m + omega_m*pm^(1-kappa_z))^(1/(1-kappa_z));
    [name='(9) export demand']
    yx = omega_x*ya_bar*(rer/rer_bar)^kappa_x*ex;
    [name='(10) uses of output']
    ya = yd + yx;
    [name='(13) domestic Phillips curve']
    log(pid/pi_bar) = beta_s*log(pid(+1)/pi_bar)
        - (1-theta_d)*(1-beta_s*theta_d)/theta_d*log(Xd/Xd_bar);
    [name='(19) import Phillips curve']
    log(pim/pi_bar) = beta_s*log(pim(+1)/pi_bar)
        - (1-theta_m)*(1-beta_s*theta_m)/theta_m*log(Xm/Xm_bar);
    [name='definition: import markup']
    Xm = pm/rer;
    [name='definition: import inflation']
    pim = pid*pm/pm(-1);
    [name='definition: final-good inflation']
    pic = pid*p/p(-1);
    [name='definition: nominal depreciation']
    dS = rer/rer(-1)*pid/pistar;

    // ---- Entrepreneurs ----
    [name='(20) production']
    ya = A*k(-1)^mu*h_e(-1)^nu*(n_s^alpha*n_b^(1-alpha))^(1-mu-nu);
    [name='(22) budget of entrepreneurs']
    p*(c_e+invest) + q*(h_e-h_e(-1)) + w_s*n_s + w_b*n_b
        = ya/Xd + b_e - R(-1)/pid*b_e(-1)
        + rer*(bf_e - Rstar(-1)/pistar*bf_e(-1) - cost_fe);
    [name='(23) capital accumulation']
    k = ai*invest + (1-delta)*k(-1) - cost_k;
    [name='(25) domestic collateral constraint']
    R*b_e = m_e*alpha_e*pid(+1)*q(+1)*h_e;
    [name='(26) foreign collateral constraint']
    rer*Rstar*bf_e = pid(+1)*(1-alpha_e)*q(+1)*h_e*(1-loss_f);
    [name='(27),(35) consumption of entrepreneurs']
    lam_e*p = d/(c_e-hab_c*c_e(-1)) - beta_e*hab_c*d(+1)/(c_e(+1)-hab_c*c_e);
    [name='(28) housing of entrepreneurs, fixed']
    lam_e*q = beta_e*lam_e(+1)*(nu*ya(+1)/(Xd(+1)*h_e) + q(+1))
        + pid(+1)*q(+1)*(mu_e*m_e*alpha_e + muf_e*(1-alpha_e)*(1-2*loss_f));
    [name='(29) domestic debt of entrepreneurs']
    lam_e = beta_e*lam_e(+1)*R/pid(+1) + mu_e*R;
    [name='(30) foreign debt of entrepreneurs']
    (1-phi_b*(bf_e-bfe_bar))*lam_e*rer
        = beta_e*lam_e(+1)*rer(+1)*Rstar/pistar(+1) + muf_e*rer*Rstar;
    [name='(31) demand for labour of savers, fixed']
    w_s = alpha*(1-mu-nu)*ya/(Xd*n_s);
    [name='(32) demand for labour of borrowers, fixed']
    w_b = (1-alpha)*(1-mu-nu)*ya/(Xd*n_b);
    [name='(33) capital, fixed']
    lam_e*p/ai*(1+phi_k*(k/k(-1)-1))
        = beta_e*lam_e(+1)*(mu*ya(+1)/(Xd(+1)*k)
        + p(+1)/ai(+1)*(1-delta + phi_k/2*((k(+1)/k)^2-1)));
    [name='(34) split of collateral']
    mu_e*m_e*pid(+1)*q(+1) = muf_e*pid(+1)*q(+1)*(1-2*loss_f);

    // ---- Savers (their budget (37) follows from the rest by Walras' law) ----
    [name='(38),(40) consumption of savers']
    lam_s*p = d/(c_s-hab_c*c_s(-1)) - beta_s*hab_c*d(+1)/(c_s(+1)-hab_c*c_s);
    [name='(39),(41) housing of savers']
    lam_s*q = beta_s*lam_s(+1)*q(+1)
        + jh*d/(h_s-hab_h*h_s(-1)) - beta_s*hab_h*jh(+1)*d(+1)/(h_s(+1)-hab_h*h_s);
    [name='(42) labour supply of savers']
    d*tau*n_s^eta = lam_s*w_s/Xw_s;
    [name='(43) domestic bonds of savers']
    lam_s = beta_s*lam_s(+1)*R/pid(+1);
    [name='(44) foreign bonds of savers']
    (1+phi_b*(bf_s-bfs_bar))*lam_s*rer = beta_s*lam_s(+1)*rer(+1)*Rstar/pistar(+1);

    // ---- Borrowers (wage plus union dividend equals w_b*n_b) ----
    [name='(47) budget of borrowers']
    p*c_b + q*(h_b-h_b(-1)) = w_b*n_b + b_b - R(-1)/pid*b_b(-1);
    [name='(48) collateral constraint of borrowers']
    R*b_b = m_b*pid(+1)*q(+1)*h_b;
    [name='(49),(53) consumption of borrowers']
    lam_b*p = d/(c_b-hab_c*c_b(-1)) - beta_b*hab_c*d(+1)/(c_b(+1)-hab_c*c_b);
    [name='(50),(54) housing of borrowers']
    lam_b*q = beta_b*lam_b(+1)*q(+1) + mu_b*m_b*pid(+1)*q(+1)
        + jh*d/(h_b-hab_h*h_b(-1)) - beta_b*hab_h*jh(+1)*d(+1)/(h_b(+1)-hab_h*h_b);
    [name='(51) labour supply of borrowers, fixed']
    d*tau*n_b^eta = lam_b*w_b/Xw_b;
    [name='(52) debt of borrowers']
    lam_b = beta_b*lam_b(+1)*R/pid(+1) + mu_b*R;

    // ---- Wages ----
    [name='(55) wage Phillips curve of savers, fixed']
    log(w_s/w_s(-1)*pid/pi_bar) = beta_s*log(w_s(+1)/w_s*pid(+1)/pi_bar)
        - (1-theta_w)*(1-beta_s*theta_w)/theta_w*log(Xw_s/Xw_bar);
    [name='(56) wage Phillips curve of borrowers']
    log(w_b/w_b(-1)*pid/pi_bar) = beta_b*log(w_b(+1)/w_b*pid(+1)/pi_bar)
        - (1-theta_w)*(1-beta_b*theta_w)/theta_w*log(Xw_b/Xw_bar);

    // ---- Policy and market clearing (lump-sum tax = p*g*y, (58) fixed) ----
    [name='(57) interest-rate rule']
    R = R(-1)^r_R*(R_bar*(pic/pi_bar)^r_pi*(y/y(-1))^r_y*dS^r_S)^(1-r_R)*exp(eps_R);
    [name='(59) final-good market']
    p*y = p*(c+invest) + rer*(cost_fe+cost_fs) + p*g*y;
    [name='(60) housing market']
    h_s + h_b + h_e = 1;
    [name='(61) domestic loan market']
    b_s = b_b + b_e;
    [name='(62) balance of payments, fixed']
    rer*(bf_s - bf_e - Rstar(-1)/pistar*(bf_s(-1)-bf_e(-1))) = tb;
    [name='definition: trade balance']
    tb = yx - rer*ym;
    [name='definition: total consumption']
    c = c_s + c_b + c_e;

    // ---- Driving processes ----
    [name='(63) technology']
    log(A) = rho_a*log(A(-1)) + eps_a;
    [name='(64) housing preference']
    log(jh) = (1-rho_j)*log(j_bar) + rho_j*log(jh(-1)) + eps_j;
    [name='(65) intertemporal preference']
    log(d) = rho_d*log(d(-1)) + eps_d;
    [name='(66) labour supply']
    log(tau) = rho_tau*log(tau(-1)) + eps_tau;
    [name='(67) investment technology']
    log(ai) = rho_i*log(ai(-1)) + eps_i;
    [name='(68) government share']
    log(g) = (1-rho_g)*log(g_bar) + rho_g*log(g(-1)) + eps_g;
    [name='(69) foreign inflation']
    log(pistar) = (1-rho_pistar)*log(pi_bar) + rho_pistar*log(pistar(-1)) + eps_pistar;
    [name='(70) foreign interest rate']
    log(Rstar) = (1-rho_Rstar)*log(R_bar) + rho_Rstar*log(Rstar(-1)) + eps_Rstar;
    [name='(71) foreign demand, fixed']
    log(ex) = rho_ex*log(ex(-1)) + eps_ex;

    // ---- Measurement (section 3.1): quarterly decimals with mean zero ----
    [name='observed consumption growth']
    c_obs = log(c/c(-1));
    [name='observed investment growth']
    i_obs = log(invest/invest(-1));
    [name='observed export growth']
    yx_obs = log(yx/yx(-1));
    [name='observed GDP growth']
    y_obs = log(y/y(-1));
    [name='observed inflation']
    pid_obs = log(pid/pi_bar);
    [name='observed interest rate']
    R_obs = log(R/R_bar);
    [name='observed house price growth']
    q_obs = log(q/q(-1));
    [name='observed wage growth']
    w_obs = log((alpha*w_s+(1-alpha)*w_b)/(alpha*w_s(-1)+(1-alpha)*w_b(-1)));
    [name='observed foreign inflation, fixed']
    pistar_obs = log(pistar/pi_bar);
    [name='observed foreign interest rate']
    Rstar_obs = log(Rstar/R_bar);
end;

// Closed form. Names starting with s_ are temporaries; most are ratios to ya.
steady_state_model;
    A = 1; d = 1; tau = 1; ai = 1; ex = 1; jh = j_bar; g = g_bar;
    pid = pi_bar; pim = pi_bar; pic = pi_bar; pistar = pi_bar; dS = 1;
    R = pi_bar/beta_s; Rstar = R;
    Xd = Xd_bar; Xm = Xm_bar; Xw_s = Xw_bar; Xw_b = Xw_bar;
    p = 1; pm = 1; rer = 1/Xm;

    // (29) and (30) make the two multipliers equal, so (34) gives the split
    alpha_e = 1 - (1-m_e)/(2*(1-mf_e));

    s_y   = (1-omega_x)/(1-omega_m);
    s_k   = beta_e*mu/(Xd*(1-beta_e*(1-delta)));
    s_wn  = (1-mu-nu)/Xd;
    s_qhe = beta_e*nu/(Xd*(1-beta_e-(beta_s-beta_e)*m_e));
    s_be  = beta_s*m_e*alpha_e*s_qhe;
    s_bfe = beta_s*(1-alpha_e)*(1-(1-mf_e)*(1-alpha_e))*s_qhe/rer;
    s_ce  = (mu+nu)/Xd - delta*s_k - (1/beta_s-1)*(s_be + rer*s_bfe);

    // s_z* is marginal utility times consumption; s_h* is house value over consumption
    s_ze  = (1-beta_e*hab_c)/(1-hab_c);
    s_zs  = (1-beta_s*hab_c)/(1-hab_c);
    s_zb  = (1-beta_b*hab_c)/(1-hab_c);
    s_hs  = jh*(1-beta_s*hab_h)/((1-hab_h)*s_zs*(1-beta_s));
    s_hb  = jh*(1-beta_b*hab_h)/((1-hab_h)*s_zb*(1-beta_b-(beta_s-beta_b)*m_b));
    s_cb  = (1-alpha)*s_wn/(1+(1-beta_s)*m_b*s_hb);
    s_cs  = (1-g)*s_y - delta*s_k - s_ce - s_cb;
    s_q   = s_qhe + s_hs*s_cs + s_hb*s_cb;

    h_e = s_qhe/s_q;
    h_s = s_hs*s_cs/s_q;
    h_b = s_hb*s_cb/s_q;
    n_s = (s_zs*alpha*s_wn/(Xw_s*s_cs))^(1/(1+eta));
    n_b = (s_zb*(1-alpha)*s_wn/(Xw_b*s_cb))^(1/(1+eta));
    ya  = (s_k^mu*h_e^nu*(n_s^alpha*n_b^(1-alpha))^(1-mu-nu))^(1/(1-mu));

    y = s_y*ya; yd = (1-omega_m)*y; ym = omega_m*y; yx = omega_x*ya;
    tb = yx - rer*ym;
    k = s_k*ya; invest = delta*k; q = s_q*ya;
    c_e = s_ce*ya; c_s = s_cs*ya; c_b = s_cb*ya; c = c_e + c_s + c_b;
    w_s = alpha*s_wn*ya/n_s; w_b = (1-alpha)*s_wn*ya/n_b;
    b_e = s_be*ya; b_b = beta_s*m_b*q*h_b; b_s = b_e + b_b;
    bf_e = s_bfe*ya;
    // interest on net foreign assets pays for the trade deficit, from (62)
    bf_s = bf_e + tb/(rer*(1-1/beta_s));
    lam_e = s_ze/c_e; lam_s = s_zs/c_s; lam_b = s_zb/c_b;
    mu_e = lam_e*(beta_s-beta_e)/pi_bar; muf_e = mu_e;
    mu_b = lam_b*(beta_s-beta_b)/pi_bar;

    c_obs = 0; i_obs = 0; yx_obs = 0; y_obs = 0; pid_obs = 0;
    R_obs = 0; q_obs = 0; w_obs = 0; pistar_obs = 0; Rstar_obs = 0;
end;

// Posterior means (table 7)
shocks;
    var eps_a;      stderr 0.0260;
    var eps_j;      stderr 0.0795;
    var eps_d;      stderr 0.0321;
    var eps_tau;    stderr 0.1264;
    var eps_i;      stderr 0.1483;
    var eps_g;      stderr 0.0847;
    var eps_R;      stderr 0.0008;
    var eps_pistar; stderr 0.0025;
    var eps_Rstar;  stderr 0.0012;
    var eps_ex;     stderr 0.0370;
end;

varobs c_obs i_obs yx_obs y_obs pid_obs R_obs q_obs w_obs pistar_obs Rstar_obs;

// Priors (tables 6 and 7): name, family, mean, standard deviation.
// The DSGE-VAR adds a weight lambda, uniform on (0, 10).
estimated_params;
    j_bar,      beta_pdf,      0.2,   0.05;
    eta,        inv_gamma_pdf, 5,     2;
    alpha,      beta_pdf,      0.75,  0.05;
    hab_c,      beta_pdf,      0.7,   0.1;
    phi_k,      gamma_pdf,     10,    2.5;
    phi_b,      inv_gamma_pdf, 7e-5,  1e-4;
    theta_d,    beta_pdf,      0.5,   0.02;
    theta_m,    beta_pdf,      0.5,   0.02;
    theta_w,    beta_pdf,      0.5,   0.02;
    kappa_x,    inv_gamma_pdf, 1.5,   2;
    kappa_z,    inv_gamma_pdf, 1.5,   2;
    r_R,        beta_pdf,      0.75,  0.1;
    r_pi,       normal_pdf,    1.5,   0.25;
    r_y,        beta_pdf,      0.125, 0.025;
    r_S,        normal_pdf,    0,     0.05;
    rho_a,      beta_pdf,      0.75,  0.1;
    rho_j,      beta_pdf,      0.75,  0.1;
    rho_d,      beta_pdf,      0.75,  0.1;
    rho_i,      beta_pdf,      0.75,  0.1;
    rho_tau,    beta_pdf,      0.75,  0.1;
    rho_g,      beta_pdf,      0.75,  0.1;
    rho_pistar, beta_pdf,      0.75,  0.1;
    rho_Rstar,  beta_pdf,      0.75,  0.1;
    rho_ex,     beta_pdf,      0.75,  0.1;
    stderr eps_a,      inv_gamma_pdf, 0.001, 0.2;
    stderr eps_j,      inv_gamma_pdf, 0.001, 0.2;
    stderr eps_d,      inv_gamma_pdf, 0.001, 0.2;
    stderr eps_tau,    inv_gamma_pdf, 0.001, 0.2;
    stderr eps_i,      inv_gamma_pdf, 0.001, 0.2;
    stderr eps_g,      inv_gamma_pdf, 0.001, 0.2;
    stderr eps_R,      inv_gamma_pdf, 0.001, 0.2;
    stderr eps_pistar, inv_gamma_pdf, 0.001, 0.2;
    stderr eps_Rstar,  inv_gamma_pdf, 0.001, 0.2;
    stderr eps_ex,     inv_gamma_pdf, 0.001, 0.2;
end;
