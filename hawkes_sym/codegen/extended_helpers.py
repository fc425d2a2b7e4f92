"""The interpreter of `extended.py` in each language.

All three work alike, on steps whose kinds are the numbers of `Step`. Round k has about 120 k^2 bits, and nudges each
input by 2^(-60k), so that 0/0 becomes its limit. Every sum is given an arbitrary error in its last two digits: a term
that was lost then shows as noise, which no two rounds share. The result is that of the first round which agrees with
the one before it.

If the rounds keep shrinking, the nudge is hiding a value that is 0 or tiny. The last round, the seventh, is then run
with nudges of 2^-1200 and 2^-1140, which leave no trace in a double. Only at a pole of high order do those fail too,
and then a value that goes on shrinking is 0.

Inverses and logarithms are by Newton's method, exponentials by halving, Taylor's series and squaring (Brent and
Zimmermann, Modern Computer Arithmetic, chapter 4), and roots by the method of Durand and Kerner.
"""

PYTHON = '''def wide_product(a, b):
    """A wide number is a pair of decimals: its real and its imaginary part."""
    return a[0]*b[0] - a[1]*b[1], a[0]*b[1] + a[1]*b[0]


def wide_sum(a, b, sign=1):
    noise = decimal.Decimal(37).scaleb(-decimal.getcontext().prec)
    return tuple(x + sign*y + noise*(x + x/3 + abs(y)) for x, y in zip(a, b))


def wide_inverse(a):
    square = a[0]*a[0] + a[1]*a[1]
    return a[0]/square, -a[1]/square


def wide_exp(a):
    if not a[1]:
        return a[0].exp(), a[1]
    halvings = 32 + 4*(a[1].adjusted() if a[1].is_finite() and 0 < a[1].adjusted() < 330 else 0)
    angle, turn = a[1]/2**halvings, (1, 0)
    for k in np.arange(decimal.getcontext().prec//8 + 2, 0, -1).tolist():
        turn = 1 - turn[1]*angle/k, turn[0]*angle/k
    for _ in [0]*halvings:
        turn = wide_product(turn, turn)
    return wide_product((a[0].exp(), 0), turn)


def wide_log(a):
    size = (a[0]*a[0] + a[1]*a[1]).sqrt()
    angle = decimal.Decimal(np.arctan2(np.float64(a[1]/size) + 0, np.float64(a[0]/size)))
    for _ in [0]*(7 if angle else 0):
        angle += wide_product(a, wide_exp((0*angle, -angle)))[1]/size
    return size.ln(), angle


def wide_roots(values, first, count):
    digits, settled = decimal.getcontext().prec, 0
    places = np.arange(first + count, first + 2*count).tolist()
    for k in places*(200 + 4*digits):
        value = distances = (decimal.Decimal(1), decimal.Decimal(0))
        for j in places[::-1]:
            value = wide_sum(wide_product(value, values[k]), values[j - count])
            distances = distances if j == k else wide_product(distances, wide_sum(values[k], values[j], -1))
        change = wide_product(value, wide_inverse(distances))
        values[k] = wide_sum(values[k], change, -1)
        is_large = abs(change[0]) + abs(change[1]) > (abs(values[k][0]) + abs(values[k][1])).scaleb(-digits//2)
        settled = 0 if is_large else settled + 1
        if settled > 2*count:
            break


def wide_steps(table, inputs, k):
    """Kinds of step: 0 whole number, 1 input, 2 sum, 3 product, 4 inverse, 5 exp, 6 log, 7 real, 8 gate, 9 roots."""
    values, zero = [], decimal.Decimal(0)
    for kind, a, b in table:
        if kind == 0:
            value = decimal.Decimal(a), decimal.Decimal(b)
        elif kind == 1:
            nudge = decimal.Decimal(b*(1 + np.sin(a)/2))/2**(60*k)
            value = decimal.Decimal(inputs[a])*(1 + nudge) if inputs[a] else nudge, zero
        elif kind in (2, 3):
            value = (wide_sum, wide_product)[kind - 2](values[a], values[b])
        elif kind in (4, 5, 6):
            value = (wide_inverse, wide_exp, wide_log)[kind - 4](values[a])
        elif kind == 7:
            value = values[a][0], zero
        elif kind == 8:
            value = (zero, zero) if values[a][0] <= 0 else values[b]
        else:
            value = wide_roots(values, a, b)
        values.append(value)
    return np.float64(values[-1][0])


def wide_round(table, inputs, level, nudge):
    digits = decimal.Context(36*level*level + 12, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
    with decimal.localcontext(digits):
        return wide_steps(table, inputs, nudge)


def wide_value(table, inputs):
    before, shrinking = np.nan, 0
    for k in (1, 2, 3, 4, 5, 6, 7):
        value = wide_round(table, inputs, k, k)
        if abs(value - before) <= 1e-11*abs(before) < np.inf and (value or k > 2):
            return value
        before, shrinking = value, shrinking + 1 if abs(value) < 1e-6*abs(before) else 0
        if shrinking == 2:
            tiny = wide_round(table, inputs, 7, 20)
            if tiny == 0 or abs(tiny - wide_round(table, inputs, 7, 19)) <= 1e-11*abs(tiny) < np.inf:
                return tiny + 0.0
        if shrinking > 3:
            return 0.0
    return np.nan


def extended(table, *inputs):
    """Run a table of steps with more and more digits, until two rounds agree."""
    table, inputs = np.reshape(table, (-1, 3)).tolist(), np.stack(np.broadcast_arrays(*inputs), axis=-1)
    result = np.full(inputs.shape[:-1], np.nan)
    for index in np.ndindex(result.shape):
        if np.isfinite(inputs[index]).all():
            result[index] = wide_value(table, inputs[index].tolist())
    return result
'''

R = """# Run a table of steps with more and more digits, until two rounds agree.
# Kinds of step: 0 whole number, 1 input, 2 sum, 3 product, 4 inverse, 5 exp, 6 log, 7 real, 8 gate, 9 roots.
# A wide number is its exponent, followed by complex digits in base 2^20.
extended <- function(table, ...) {
    base <- 2^20
    run <- function(inputs, level, depth = level) {
        n <- 6*level^2 + 6
        lags <- outer(1:n, 1:n, "-") - 1
        lags[lags < 1] <- n + 1
        tidy <- function(exponent, digits) {
            for (pass in 1:3) {
                carry <- c(0, round(digits[-1]/base))
                digits <- digits - carry*base + c(carry[-1], 0)
            }
            first <- match(TRUE, is.na(digits) | digits != 0)
            if (is.na(first)) c(-1e300, digits) else c(exponent - first + 1, digits[first:n], rep(0, first - 1))
        }
        wide <- function(x, exponent = 0) {
            shift <- if (is.finite(x) && x != 0) ceiling(log(Mod(x), base)) + 1 else 0
            digits <- complex(n)
            x <- x/base^(shift %/% 2)/base^(shift - shift %/% 2)
            for (k in 1:7) {
                digits[k] <- round(x)
                x <- (x - digits[k])*base
            }
            tidy(exponent + shift, digits)
        }
        leading <- function(a) sum(a[2:6]/base^(0:4))
        plus <- function(a, b, sign = 1) {
            exponent <- max(Re(a[1]), Re(b[1])) + 1
            if (!is.finite(exponent)) return(wide(NaN))
            aligned <- function(x) c(rep(0, min(n, exponent - Re(x[1]))), x[-1])[1:n]
            digits <- aligned(a) + sign*aligned(b)
            has_imaginary <- any(Im(a) != 0, Im(b) != 0)
            if (exponent > -1e299) digits[n] <- digits[n] + (1 + abs(Re(digits[3])) %% 89)*(1 + 1i*has_imaginary)
            tidy(exponent, digits)
        }
        times <- function(a, b) tidy(Re(a[1] + b[1]) + 2, as.vector(matrix(c(b[-1], 0)[lags], n) %*% a[-1]))
        one <- wide(1)
        inverse <- function(a) {
            y <- wide(1/leading(a), -Re(a[1]))
            for (k in seq_len(log2(n) + 1)) y <- plus(y, times(y, plus(one, times(a, y), -1)))
            y
        }
        exponential <- function(a) {
            extra <- ceiling(sqrt(n/20))
            shift <- max(Re(a[1]) + 1 + extra, 0)
            if (!isTRUE(shift < 60)) return(wide(NaN))
            a[1] <- a[1] - shift
            total <- weight <- one
            for (k in (n %/% extra):1) {
                weight <- times(wide(k), weight)
                total <- plus(times(total, a), weight)
            }
            total <- times(total, inverse(weight))
            for (k in seq_len(20*shift)) total <- times(total, total)
            total
        }
        logarithm <- function(a) {
            y <- wide(log(leading(a) + 0) + Re(a[1])*log(base))
            for (k in seq_len(log2(n) + 1)) y <- plus(y, plus(times(a, exponential(y*c(1, rep(-1, n)))), one, -1))
            y
        }
        roots <- function(values, first, count) {
            places <- first + count + seq_len(count)
            settled <- 0
            for (k in rep(places, 200 + 24*n)) {
                value <- distances <- one
                for (j in rev(places)) {
                    value <- plus(times(value, values[[k]]), values[[j - count]])
                    if (j != k) distances <- times(distances, plus(values[[k]], values[[j]], -1))
                }
                change <- times(value, inverse(distances))
                values[[k]] <- plus(values[[k]], change, -1)
                settled <- if (isTRUE(Re(change[1] - values[[k]][1]) > -n/2)) 0 else settled + 1
                if (settled > 2*count) break
            }
            values
        }
        steps <- matrix(table, 3)
        values <- vector("list", ncol(steps))
        for (k in seq_along(values)) {
            kind <- steps[1, k]
            a <- steps[2, k]
            b <- steps[3, k]
            if (kind == 9) values <- roots(values, a, b) else values[[k]] <- switch(kind + 1,
                wide(a + 1i*b),
                if (b) {
                    nudge <- wide(1 + sin(a)/2, -3*depth)
                    if (inputs[a + 1] == 0) nudge else times(wide(inputs[a + 1]), plus(one, nudge))
                } else wide(inputs[a + 1]),
                plus(values[[a + 1]], values[[b + 1]]),
                times(values[[a + 1]], values[[b + 1]]),
                inverse(values[[a + 1]]),
                exponential(values[[a + 1]]),
                logarithm(values[[a + 1]]),
                tidy(Re(values[[a + 1]][1]), Re(values[[a + 1]][-1]) + 0i),
                if (isTRUE(Re(leading(values[[a + 1]])) <= 0)) wide(0) else values[[b + 1]])
        }
        last <- values[[length(values)]]
        half <- max(Re(last[1]), -200) %/% 2
        Re(leading(last))*base^half*base^(max(Re(last[1]), -200) - half)
    }
    settle <- function(inputs) {
        before <- NaN
        shrinking <- 0
        for (level in seq_len(if (all(is.finite(inputs))) 7 else 0)) {
            value <- run(inputs, level)
            agrees <- abs(value - before) <= 1e-11*abs(before) && is.finite(before) && (value != 0 || level > 2)
            if (isTRUE(agrees)) return(value)
            shrinking <- if (isTRUE(abs(value) < 1e-6*abs(before))) shrinking + 1 else 0
            if (shrinking == 2) {
                tiny <- run(inputs, 7, 20)
                if (is.finite(tiny) && isTRUE(tiny == 0 || abs(tiny - run(inputs, 7, 19)) <= 1e-11*abs(tiny)))
                    return(tiny + 0)
            }
            if (shrinking > 3) return(0)
            before <- value
        }
        NaN
    }
    apply(cbind(...), 1, settle)
}"""

C = """/* A wide number has n digits in base 2^20, each with a real and an imaginary part.
   The first counts base^exponent. The last round has 300 digits. */
#define HAWKES_BASE 1048576.0
typedef struct { double exponent, has_imaginary, digit[300][2]; } wide_number;

static void wide_tidy(int n, wide_number *x)
{
    int first = 0;
    for (int k = n - 1; k > 0; k--)
        for (int part = 0; part < 2; part++) {
            const double carry = rint(x->digit[k][part]/HAWKES_BASE);
            x->digit[k][part] -= carry*HAWKES_BASE, x->digit[k - 1][part] += carry;
        }
    while (first < n && x->digit[first][0] == 0 && x->digit[first][1] == 0)
        first++;
    for (int k = 0; k < n; k++)
        for (int part = 0; part < 2; part++)
            x->digit[k][part] = k + first < n ? x->digit[k + first][part] : 0;
    x->exponent = first < n ? x->exponent - first : -1e300;
}

static void wide_set(int n, wide_number *x, double re, double im, double exponent)
{
    const int shift = isfinite(re + im) && (re != 0 || im != 0) ? ilogb(hypot(re, im))/20 + 2 : 0;
    x->exponent = exponent + shift, x->has_imaginary = im != 0;
    re = ldexp(re, -20*shift), im = ldexp(im, -20*shift);
    for (int k = 0; k < n; k++) {
        x->digit[k][0] = rint(re), x->digit[k][1] = rint(im);
        re = (re - rint(re))*HAWKES_BASE, im = (im - rint(im))*HAWKES_BASE;
    }
    wide_tidy(n, x);
}

static double wide_leading(const wide_number *x, int part)
{
    double value = 0;
    for (int k = 4; k >= 0; k--)
        value = value/HAWKES_BASE + x->digit[k][part];
    return value;
}

static void wide_copy(int n, double *to, const double *from)
{
    for (int k = 0; k < 2*n + 2; k++)
        to[k] = from[k];
}

/* x = a + sign*b */
static void wide_sum(int n, wide_number *x, const wide_number *a, const wide_number *b, int sign)
{
    const double exponent = fmax(a->exponent, b->exponent) + 1;
    const int i = (int)fmin(exponent - a->exponent, n), j = (int)fmin(exponent - b->exponent, n);
    x->has_imaginary = a->has_imaginary || b->has_imaginary;
    const double zero = 0*(a->digit[0][0] + b->digit[0][0]); /* NaN if either is */
    for (int k = n - 1; k >= 0; k--)
        for (int part = 0; part < 2; part++)
            x->digit[k][part] = (k < i ? zero : a->digit[k - i][part]) + sign*(k < j ? zero : b->digit[k - j][part]);
    for (int part = 0; part <= x->has_imaginary && exponent > -1e299; part++)
        x->digit[n - 1][part] += 1 + fmod(fabs(x->digit[2][0]), 89);
    x->exponent = exponent;
    wide_tidy(n, x);
}

static void wide_product(int n, wide_number *x, const wide_number *a, const wide_number *b)
{
    x->exponent = a->exponent + b->exponent + 2, x->has_imaginary = a->has_imaginary || b->has_imaginary;
    for (int k = n - 1; k >= 0; k--) {
        double re = 0, im = 0;
        for (int j = 0; j <= k - 2; j++) {
            const double *p = a->digit[j], *q = b->digit[k - 2 - j];
            re += p[0]*q[0] - p[1]*q[1], im += p[0]*q[1] + p[1]*q[0];
        }
        x->digit[k][0] = re, x->digit[k][1] = im;
    }
    wide_tidy(n, x);
}

/* From here on, x must not be a. */
static void wide_inverse(int n, wide_number *x, const wide_number *a)
{
    const double re = wide_leading(a, 0), im = wide_leading(a, 1);
    wide_number one, change;
    wide_set(n, &one, 1, 0, 0);
    wide_set(n, x, re/(re*re + im*im), -im/(re*re + im*im), -a->exponent);
    for (int k = 1; k <= n; k *= 2) {
        wide_product(n, &change, a, x), wide_sum(n, &change, &one, &change, -1);
        wide_product(n, &change, &change, x), wide_sum(n, x, x, &change, 1);
    }
}

static void wide_exp(int n, wide_number *x, const wide_number *a)
{
    const int extra = (int)ceil(sqrt(n/20.0)), shift = (int)fmin(fmax(a->exponent + 1 + extra, 0), 60);
    wide_number small = *a, weight, other;
    small.exponent -= shift;
    wide_set(n, x, shift < 60 ? 1 : NAN, 0, 0), wide_set(n, &weight, 1, 0, 0);
    for (int k = n/extra; k > 0; k--) {
        wide_set(n, &other, k, 0, 0), wide_product(n, &weight, &weight, &other);
        wide_product(n, x, x, &small), wide_sum(n, x, x, &weight, 1);
    }
    wide_inverse(n, &other, &weight), wide_product(n, x, x, &other);
    for (int k = 0; k < 20*shift; k++)
        wide_product(n, x, x, x);
}

static void wide_log(int n, wide_number *x, const wide_number *a)
{
    const double re = wide_leading(a, 0), im = wide_leading(a, 1) + 0.0;
    wide_number minus_one, negative, change;
    wide_set(n, &minus_one, -1, 0, 0);
    wide_set(n, x, log(hypot(re, im)) + a->exponent*log(HAWKES_BASE), atan2(im, re), 0);
    for (int k = 1; k <= n; k *= 2) {
        wide_product(n, &negative, x, &minus_one), wide_exp(n, &change, &negative);
        wide_product(n, &change, &change, a), wide_sum(n, &change, &change, &minus_one, 1);
        wide_sum(n, x, x, &change, 1);
    }
}

/* `values` holds `count` coefficients and then as many guesses, each in 2n + 2 doubles. */
static void wide_roots(int n, double *values, int count)
{
    wide_number root, value, distances, other;
    for (int step = 0, settled = 0; step < count*(200 + 24*n) && settled <= 2*count; step++) {
        double *own = values + (count + step%count)*(2*n + 2);
        wide_copy(n, (double *)&root, own), wide_set(n, &value, 1, 0, 0), wide_set(n, &distances, 1, 0, 0);
        for (int j = count - 1; j >= 0; j--) {
            wide_copy(n, (double *)&other, values + j*(2*n + 2));
            wide_product(n, &value, &value, &root), wide_sum(n, &value, &value, &other, 1);
            wide_copy(n, (double *)&other, values + (count + j)*(2*n + 2));
            if (j != step%count)
                wide_sum(n, &other, &root, &other, -1), wide_product(n, &distances, &distances, &other);
        }
        wide_inverse(n, &other, &distances), wide_product(n, &value, &value, &other);
        wide_sum(n, &root, &root, &value, -1), wide_copy(n, own, (double *)&root);
        settled = value.exponent - root.exponent > -n/2 ? 0 : settled + 1;
    }
}

/* Kinds of step: 0 whole number, 1 input, 2 sum, 3 product, 4 inverse, 5 exp, 6 log, 7 real, 8 gate, 9 roots. */
static double wide_round(const int *table, size_t length, const double *inputs, int level, int nudge)
{
    const int n = 6*level*level + 6, size = 2*n + 2;
    double *values = (double *)calloc(length/3*size, sizeof(double));
    wide_number x, a, b;
    wide_set(n, &x, NAN, 0, 0), a = b = x;
    for (size_t k = 0; values && k < length/3; k++) {
        const int kind = table[3*k], i = table[3*k + 1], j = table[3*k + 2];
        if (kind > 1)
            wide_copy(n, (double *)&a, values + i*size), wide_copy(n, (double *)&b, values + j*size);
        switch (kind) {
        case 0: wide_set(n, &x, i, j, 0); break;
        case 1:
            wide_set(n, &x, inputs[i], 0, 0);
            wide_set(n, &a, j*(1 + sin(i)/2)*(inputs[i] == 0 ? 1 : inputs[i]), 0, -3*nudge);
            wide_sum(n, &x, &x, &a, 1);
            break;
        case 2: wide_sum(n, &x, &a, &b, 1); break;
        case 3: wide_product(n, &x, &a, &b); break;
        case 4: wide_inverse(n, &x, &a); break;
        case 5: wide_exp(n, &x, &a); break;
        case 6: wide_log(n, &x, &a); break;
        case 7:
            x = a, x.has_imaginary = 0;
            for (int digit = 0; digit < n; digit++)
                x.digit[digit][1] = 0;
            wide_tidy(n, &x);
            break;
        case 8:
            x = b;
            if (wide_leading(&a, 0) <= 0)
                wide_set(n, &x, 0, 0, 0);
            break;
        default: wide_roots(n, values + i*size, j);
        }
        wide_copy(n, values + k*size, (double *)&x);
    }
    free(values);
    return ldexp(wide_leading(&x, 0), 20*(int)fmax(fmin(x.exponent, 200), -200));
}

/* Run a table of steps with more and more digits, until two rounds agree. */
static double extended(const int *table, size_t length, const double *inputs, int count)
{
    double before = NAN;
    for (int k = 0; k < count; k++)
        if (!isfinite(inputs[k]))
            return NAN;
    for (int level = 1, shrinking = 0; level <= 7; level++) {
        const double value = wide_round(table, length, inputs, level, level);
        if (fabs(value - before) <= 1e-11*fabs(before) && isfinite(before) && (value != 0 || level > 2))
            return value;
        shrinking = fabs(value) < 1e-6*fabs(before) ? shrinking + 1 : 0;
        if (shrinking == 2) {
            const double tiny = wide_round(table, length, inputs, 7, 20);
            if (tiny == 0)
                return 0;
            if (isfinite(tiny) && fabs(tiny - wide_round(table, length, inputs, 7, 19)) <= 1e-11*fabs(tiny))
                return tiny;
        }
        if (shrinking > 3)
            return 0;
        before = value;
    }
    return NAN;
}
"""
