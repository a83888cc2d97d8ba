"""Epidemic models as they are typed from papers, each with the R0 that is printed there."""

SIDARTHE = """
S' = -S*(alpha*I + beta*D + gamma*A + delta*R)
I' = S*(alpha*I + beta*D + gamma*A + delta*R) - (eps + zeta + lam)*I
D' = eps*I - (eta + rho)*D
A' = zeta*I - (theta + mu + kappa)*A
R' = eta*D + theta*A - (nu + xi)*R
T' = mu*A + nu*R - (sigma + tau)*T
H' = lam*I + rho*D + kappa*A + xi*R + sigma*T
E' = tau*T
S(0) = 1
"""
_R1, _R2, _R3, _R4 = "(eps + zeta + lam)", "(eta + rho)", "(theta + mu + kappa)", "(nu + xi)"
_T0 = "(Tm/(2*r)*(r - m + sqrt((r - m)^2 + 4*s*r/Tm)))"

PUBLISHED = {
    "treatment of tuberculosis": (
        """
        N = S + E + I + T
        S' = Lambda - d*S - beta1*S*I/N
        E' = beta1*S*I/N + beta2*T*I/N - (d + nu + r1)*E + p*r2*I
        I' = nu*E - (d + r2)*I
        T' = -d*T + r1*E + (1 - p)*r2*I - beta2*T*I/N
        """,
        "beta1*nu/((d + nu + r1)*(d + r2) - nu*p*r2)",
    ),
    "treatment, with two letters for the fractions": (
        """
        N = S + E + I + T
        S' = b - b*S - beta1*S*I/N
        E' = beta1*S*I/N + beta2*T*I/N - (b + nu + r1)*E + p*r2*I
        I' = nu*E - (b + r2)*I
        T' = -b*T + r1*E + q*r2*I - beta2*T*I/N
        """,
        "beta1*nu/((b + nu + r1)*(b + r2) - nu*p*r2)",
    ),
    "staged progression": (
        """
        N = S + I1 + I2 + I3
        S' = b - b*S - S*(beta1*I1 + beta2*I2 + beta3*I3)/N
        I1' = S*(beta1*I1 + beta2*I2 + beta3*I3)/N - (nu1 + d1)*I1
        I2' = nu1*I1 - (nu2 + d2)*I2
        I3' = nu2*I2 - (nu3 + d3)*I3
        I4' = nu3*I3 - d4*I4
        """,
        "beta1/(nu1 + d1) + beta2*nu1/((nu1 + d1)*(nu2 + d2))"
        " + beta3*nu1*nu2/((nu1 + d1)*(nu2 + d2)*(nu3 + d3))",
    ),
    "two strains with superinfection": (
        """
        S' = b - b*S + gamma1*I1 + gamma2*I2 - (beta1*I1 + beta2*I2)*S
        I1' = beta1*I1*S - (b + gamma1)*I1 + nu*I1*I2
        I2' = beta2*I2*S - (b + gamma2)*I2 - nu*I1*I2
        """,
        "Max(beta1/(b + gamma1), beta2/(b + gamma2))",
    ),
    "vector and host": (
        """
        I' = betas*S*V - (b + gamma)*I
        V' = betam*M*I - c*V
        S' = b - b*S + gamma*I - betas*S*V
        M' = c - c*M - betam*M*I
        """,
        "sqrt(betas*betam/(c*(b + gamma)))",
    ),
    "groups with separable mixing and vaccination": (
        "\n".join(
            f"""
            f{i} = a{i}*(l1*I1 + l2*I2 + l3*I3)
            S{i}' = (1 - p{i})*b{i} - (d{i} + theta{i})*S{i} + sigma{i}*R{i} - f{i}*S{i}
            I{i}' = f{i}*S{i} - (d{i} + gamma{i} + eps{i})*I{i}
            R{i}' = p{i}*b{i} + gamma{i}*I{i} + theta{i}*S{i} - (d{i} + sigma{i})*R{i}
            """
            for i in (1, 2, 3)
        ),
        " + ".join(
            f"a{i}*l{i}*b{i}*(d{i}*(1 - p{i}) + sigma{i})"
            f"/(d{i}*(d{i} + theta{i} + sigma{i})*(d{i} + gamma{i} + eps{i}))"
            for i in (1, 2, 3)
        ),
    ),
    "two groups": (
        """
        S1' = mu*N1 - S1*(b11*I1 + b12*I2)/N1 - mu*S1
        S2' = mu*N2 - S2*(b21*I1 + b22*I2)/N2 - mu*S2
        I1' = S1*(b11*I1 + b12*I2)/N1 - (gamma + mu)*I1
        I2' = S2*(b21*I1 + b22*I2)/N2 - (gamma + mu)*I2
        """,
        "(b11 + b22 + sqrt((b11 - b22)^2 + 4*b12*b21))/(2*(gamma + mu))",
    ),
    "two patches with travel": (
        """
        S1' = -b1*S1*I1/(S1 + I1) + g1*I1 + dS*(S2 - S1)
        I1' = b1*S1*I1/(S1 + I1) - g1*I1 + d*(I2 - I1)
        S2' = -b2*S2*I2/(S2 + I2) + g2*I2 + dS*(S1 - S2)
        I2' = b2*S2*I2/(S2 + I2) - g2*I2 + d*(I1 - I2)
        """,
        "(b2*(g1 + d) + b1*(g2 + d) + sqrt((b2*(g1 + d) - b1*(g2 + d))^2 + 4*b1*b2*d^2))"
        "/(2*(g1*g2 + d*(g1 + g2)))",
    ),
    "fast and slow tuberculosis": (
        """
        S' = Pi - beta*S*T - mu*S
        L' = (1 - p)*beta*S*T - (v + mu)*L
        T' = p*beta*S*T + v*L - (mu + muT)*T
        """,
        "beta*Pi/(mu*(mu + muT))*(p + (1 - p)*v/(v + mu))",
    ),
    "tuberculosis with reinfection": (
        """
        N = S + E + I + T
        S' = Lambda - beta*c*S*I/N - mu*S
        E' = beta*c*S*I/N - p*beta*c*E*I/N - (mu + k)*E + sigma*beta*c*T*I/N
        I' = p*beta*c*E*I/N + k*E - (mu + r + d)*I
        T' = r*I - sigma*beta*c*T*I/N - mu*T
        """,
        "beta*c/(mu + r + d)*k/(mu + k)",
    ),
    "resistant tuberculosis": (
        """
        N = S + L1 + I1 + T + L2 + I2
        S' = Lambda - b1*S*I1/N - b2*S*I2/N - mu*S
        L1' = b1*S*I1/N - (mu + k1 + r1)*L1 + p*r2*I1 + s*b1*T*I1/N - b2*L1*I2/N
        I1' = k1*L1 - (mu + d1 + r2)*I1
        T' = r1*L1 + (1 - p - q)*r2*I1 - s*b1*T*I1/N - b2*T*I2/N - mu*T
        L2' = q*r2*I1 - (mu + k2)*L2 + b2*(S + L1 + T)*I2/N
        I2' = k2*L2 - (mu + d2)*I2
        """,
        "Max(b1*k1/((mu + k1 + r1)*(mu + d1 + r2) - k1*p*r2), b2*k2/((mu + k2)*(mu + d2)))",
    ),
    "relapse": (
        """
        S' = mu - beta*S*I - mu*S
        I' = beta*S*I - (gamma + mu)*I + alpha*R
        R' = gamma*I - (alpha + mu)*R
        """,
        "beta*(alpha + mu)/(mu*(alpha + gamma + mu))",
    ),
    "vertical transmission": (
        """
        S' = b*(S + R) + (1 - q)*b*I - beta*S*I/(S + I + R) - b*S
        I' = beta*S*I/(S + I + R) + q*b*I - (b + gamma)*I
        R' = gamma*I - b*R
        """,
        "(beta + q*b)/(b + gamma)",
    ),
    "vertical transmission into the latent class": (
        """
        S' = Lambda + (1 - q)*b*I - beta*S*I - mu*S
        E' = beta*S*I + q*b*I - (eps + mu)*E
        I' = eps*E - (gamma + mu)*I
        """,
        "(beta*Lambda/mu + q*b)*eps/((eps + mu)*(gamma + mu))",
    ),
    "a parasite of a logistic host": (
        """
        X' = (bx*X + e*Y)*(1 - (X + Y)/K) - ux*X - c*X*Y
        Y' = by*Y*(1 - (X + Y)/K) - uy*Y + c*X*Y
        """,
        "c*K*(1 - ux/bx)/uy + by*ux/(bx*uy)",
    ),
    "a leaky vaccine": (
        """
        S' = mu*N - beta*S*I/N - (mu + phi)*S + c*I + theta*V
        I' = beta*(S + sigma*V)*I/N - (mu + c)*I
        V' = phi*S - sigma*beta*V*I/N - (mu + theta)*V
        """,
        "beta/(mu + c)*(mu + theta + sigma*phi)/(mu + theta + phi)",
    ),
    "quarantine and isolation of SARS": (
        """
        N = S + E + Q + I + J + R
        L = beta*(I + eE*E + eQ*Q + eJ*J)/N
        S' = Pi - S*L - mu*S
        E' = S*L - (g1 + k1 + mu)*E
        Q' = g1*E - (k2 + mu)*Q
        I' = k1*E - (g2 + d1 + s1 + mu)*I
        J' = g2*I + k2*Q - (s2 + d2 + mu)*J
        R' = s1*I + s2*J - mu*R
        """,
        "eE*beta/(g1 + k1 + mu) + beta*k1/((g1 + k1 + mu)*(g2 + d1 + s1 + mu))"
        " + eQ*beta*g1/((g1 + k1 + mu)*(k2 + mu))"
        " + eJ*beta*k1*g2/((g1 + k1 + mu)*(g2 + d1 + s1 + mu)*(s2 + d2 + mu))"
        " + eJ*beta*g1*k2/((g1 + k1 + mu)*(k2 + mu)*(s2 + d2 + mu))",
    ),
    "contact tracing of COVID-19": (
        """
        S' = -(beta*c + c*q*(1 - beta))*S*(I + theta*A) + lam*Sq
        E' = beta*c*(1 - q)*S*(I + theta*A) - sigma*E
        I' = sigma*rho*E - (dI + alpha + gI)*I
        A' = sigma*(1 - rho)*E - gA*A
        Sq' = (1 - beta)*c*q*S*(I + theta*A) - lam*Sq
        Eq' = beta*c*q*S*(I + theta*A) - dq*Eq
        H' = dI*I + dq*Eq - (alpha + gH)*H
        R' = gI*I + gA*A + gH*H
        S(0) = S0
        """,
        "(beta*rho*c*(1 - q)/(dI + alpha + gI) + beta*c*theta*(1 - rho)*(1 - q)/gA)*S0",
    ),
    "SIDARTHE": (
        SIDARTHE,
        f"alpha/{_R1} + beta*eps/({_R1}*{_R2}) + gamma*zeta/({_R1}*{_R3})"
        f" + delta*eta*eps/({_R1}*{_R2}*{_R4}) + delta*zeta*theta/({_R1}*{_R3}*{_R4})",
    ),
    "influenza with asymptomatic cases": (
        """
        S -> L @ rate = beta*S*I/N
        S -> L @ rate = beta*S*delta*A/N
        L -> I @ p*kappa
        L -> A @ (1 - p)*kappa
        A -> R @ eps
        I -> R @ f*alpha
        I -> D @ (1 - f)*alpha
        """,
        "beta*N_1*(p/alpha + delta*(1 - p)/eps)/N",
    ),
    "cholera by water and by contact": (
        """
        S' = mu*N - bW*W*S - bI*S*I - mu*S
        I' = bW*W*S + bI*S*I - gamma*I - mu*I
        W' = alpha*I - xi*W
        R' = gamma*I - mu*R
        """,
        "N*(bI + bW*alpha/xi)/(gamma + mu)",
    ),
    "hyperinfectious cholera": (
        """
        S' = b*N - bL*S*BL/(kL + BL) - bH*S*BH/(kH + BH) - b*S
        I' = bL*S*BL/(kL + BL) + bH*S*BH/(kH + BH) - (gamma + b)*I
        R' = gamma*I - b*R
        BH' = xi*I - chi*BH
        BL' = chi*BH - dL*BL
        """,
        "xi*N/(gamma + b)*(bH/(kH*chi) + bL/(kL*dL))",
    ),
    "Ebola in the community, in hospital and at funerals": (
        """
        S' = -(bI*S*I + bH*S*H + bF*S*F)/N
        E' = (bI*S*I + bH*S*H + bF*S*F)/N - alpha*E
        I' = alpha*E - (gh*t1 + gi*(1 - t1)*(1 - d1) + gd*(1 - t1)*d1)*I
        H' = gh*t1*I - (gdh*d2 + gih*(1 - d2))*H
        F' = gd*(1 - t1)*d1*I + gdh*d2*H - gf*F
        R' = gi*(1 - t1)*(1 - d1)*I + gih*(1 - d2)*H + gf*F
        S(0) = N
        """,
        "(bI + gh*t1*bH/(gdh*d2 + gih*(1 - d2))"
        " + bF/gf*(gd*(1 - t1)*d1 + gh*t1*gdh*d2/(gdh*d2 + gih*(1 - d2))))"
        "/(gh*t1 + gi*(1 - t1)*(1 - d1) + gd*(1 - t1)*d1)",
    ),
    "dengue with latency in both hosts": (
        """
        Nh = Sh + Eh + Ih + Rh
        Sh' = Lh - b*bh*Sh*Iv/Nh - mh*Sh
        Eh' = b*bh*Sh*Iv/Nh - (nh + mh)*Eh
        Ih' = nh*Eh - (g + mh + d)*Ih
        Rh' = g*Ih - mh*Rh
        Sv' = Lv - b*bv*Sv*Ih/Nh - mv*Sv
        Ev' = b*bv*Sv*Ih/Nh - (nv + mv)*Ev
        Iv' = nv*Ev - mv*Iv
        """,
        "sqrt(b^2*bh*bv*Lv*mh*nh*nv/(Lh*mv^2*(nh + mh)*(g + mh + d)*(nv + mv)))",
    ),
    "malaria with logistic hosts and partial immunity": (
        """
        Nh = Sh + Eh + Ih + Rh
        Nv = Sv + Ev + Iv
        c = sv*sh/(sv*Nv + sh*Nh)
        Sh' = ph*Nh + rho*Rh - c*bhv*Iv*Sh - (m1 + m2*Nh)*Sh
        Eh' = c*bhv*Iv*Sh - nh*Eh - (m1 + m2*Nh)*Eh
        Ih' = nh*Eh - (g + d)*Ih - (m1 + m2*Nh)*Ih
        Rh' = g*Ih - rho*Rh - (m1 + m2*Nh)*Rh
        Sv' = pv*Nv - c*(bvh*Ih + br*Rh)*Sv - (u1 + u2*Nv)*Sv
        Ev' = c*(bvh*Ih + br*Rh)*Sv - nv*Ev - (u1 + u2*Nv)*Ev
        Iv' = nv*Ev - (u1 + u2*Nv)*Iv
        """,
        "sqrt(nv/(nv + pv)*bhv/pv*nh/(nh + ph)/(g + d + ph)*(bvh + br*g/(rho + ph))"
        "*(ph - m1)/m2*(pv - u1)/u2)"
        "*sv*sh/(sv*(pv - u1)/u2 + sh*(ph - m1)/m2)",
    ),
    "one vector and two hosts": (
        """
        x1' = a1*b1*y*(1 - x1) - r1*x1
        x2' = a2*b2*y*(1 - x2) - r2*x2
        y' = (a1*c1*x1 + a2*c2*x2)*(1 - y) - mu*y
        """,
        "sqrt((a1^2*b1*c1/r1 + a2^2*b2*c2/r2)/mu)",
    ),
    "Zika by mosquitoes and by sex": (
        """
        Sh' = -a*b*Iv*Sh/Nh - beta*Ih*Sh/Nh
        Ih' = a*b*Iv*Sh/Nh + beta*Ih*Sh/Nh - g*Ih
        Rh' = g*Ih
        Sv' = mu*Nv - a*c*Ih*Sv/Nh - mu*Sv
        Iv' = a*c*Ih*Sv/Nh - mu*Iv
        Sh(0) = Nh
        """,
        "(beta/g + sqrt((beta/g)^2 + 4*a^2*b*c*Nv/(Nh*g*mu)))/2",
    ),
    "HIV by virus and from cell to cell": (
        """
        T' = s - d*T - k*T*V - c2*T*I
        L' = f*(k*T*V + c2*T*I) - (a + dL)*L
        I' = (1 - f)*(k*T*V + c2*T*I) + a*L - delta*I
        V' = n*delta*I - c*V
        """,
        "s/d*(k*n/c + c2/delta)*(1 - f + f*a/(a + dL))",
    ),
    "HIV among cells that divide": (
        """
        T' = s + r*T*(1 - (T + L + I)/Tm) - m*T - k*V*T
        L' = k*V*T - (m + k2)*L
        I' = k2*L - mb*I
        V' = n*mb*I - k*V*T - mv*V
        """,
        f"k2*n*k*{_T0}/((k2 + m)*(mv + k*{_T0}))",
    ),
    "COVID-19 with superspreaders": (
        """
        S' = -b*S*(I + l*H)/N - bp*S*P/N
        E' = b*S*(I + l*H)/N + bp*S*P/N - k*E
        I' = k*r1*E - (ga + gi + di)*I
        P' = k*r2*E - (ga + gi + dp)*P
        A' = k*(1 - r1 - r2)*E
        H' = ga*(I + P) - (gr + dh)*H
        S(0) = N
        """,
        "b*r1*(ga*l + gr + dh)/((ga + gi + di)*(gr + dh))"
        " + (b*ga*l + bp*(gr + dh))*r2/((ga + gi + dp)*(gr + dh))",
    ),
    "a fixed infectious period": (
        """
        S' = L - m*S - b*S*I
        I' = b*S*I - b*exp(-m*tau)*S(t - tau)*I(t - tau) - m*I
        """,
        "b*L*(1 - exp(-m*tau))/m^2",
    ),
    "births that balance deaths": (
        "S -> 2 S @ m; S -> 0 @ m; S + I -> 2 I @ rate = b*S*I/(S + I); I -> 0 @ g",
        "b/g",
    ),
    "a closed population without the recovered": (
        "S' = -beta*S*I/N; E' = beta*S*I/N - sigma*E; I' = sigma*E - gamma*I; S(0) = N",
        "beta/gamma",
    ),
    "fox rabies": (
        """
        N = X + H + Y
        X' = r*X - gamma*X*N - beta*X*Y
        H' = beta*X*Y - (sigma + b + gamma*N)*H
        Y' = sigma*H - (alpha + b + gamma*N)*Y
        """,
        "beta*sigma*r/(gamma*(sigma + b + r)*(alpha + b + r))",
    ),
}
