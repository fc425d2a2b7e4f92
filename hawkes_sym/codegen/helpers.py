"""The source of the functions that generated code may call, in each language."""

from hawkes_sym.codegen import extended_helpers

#: `np` may also be jax.numpy, except in `propagate`.
PYTHON = {
    "horner": '''def horner(x, *coefficients):
    """coefficients[0] + coefficients[1]*x + ..."""
    result = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        result = result*x + coefficient
    return result
''',
    "polynomial_root": '''def polynomial_root(index, count, *coefficients):
    """One root of coefficients[0] + coefficients[1]*x + ... + x**count."""
    row = -np.nan_to_num(np.stack(np.broadcast_arrays(*coefficients[::-1]), axis=-1))
    companion = np.eye(count, k=-1) + np.eye(count)[:, :1]*row[..., None, :]
    return np.sort(np.linalg.eigvals(companion) + 0j)[..., index]
''',
    "propagate": '''def matrix_exponential(matrix, is_limit):
    """exp(matrix), or the limit of exp(matrix*t) for large t, by repeated squaring."""
    halvings = np.frexp(np.abs(matrix).sum(axis=1).max())[1] + 1
    halvings = halvings if is_limit else np.maximum(halvings, 5)
    step, power, identity = np.ldexp(matrix, -halvings), 0*matrix, np.eye(matrix.shape[0])
    for k in np.arange(16, 0, -1):
        power = step @ (identity + power)/k
    # A diagonal entry near 1 is kept as its difference from 1, so that slow modes lose no digits.
    excess, power = power.diagonal(), power + identity
    for _ in np.arange(200 if is_limit else halvings):
        others, before = power*(1 - identity), power
        excess, power = excess*(2 + excess) + (others*others.T).sum(axis=1), power @ power
        np.fill_diagonal(power, np.where(np.abs(excess) < 0.5, 1 + excess, power.diagonal()))
        if is_limit and (power == before).all() and (np.abs(excess[excess != 0]) > 0.5).all():
            break
    return power


def propagate(table, *factors):
    """Take the vector [1] through matrices and their exponentials, and give its first entry.

    For each stage the table has a kind, a size and a count. Each of that many entries then has a row,
    a column, and the positions of two factors.
    """
    table, result = np.array(table), np.full(np.broadcast_shapes(*[np.shape(x) for x in factors]), np.nan)
    factors = np.stack([np.broadcast_to(x, result.shape) for x in factors], axis=-1)
    for index in np.ndindex(result.shape):
        values, vector, place = factors[index], np.ones(1), 0
        while place < table.size and np.isfinite(values).all():
            kind, size, count = table[place:place + 3]
            rows, columns, first, second = table[place + 3:place + 3 + 4*count].reshape(-1, 4).T
            matrix = np.zeros((size, np.max([size, vector.size, columns.max(initial=0) + 1])))
            np.add.at(matrix, (rows, columns), values[first]*values[second])
            matrix = matrix_exponential(matrix, kind == 2) if kind else matrix
            vector, place = matrix[:, :vector.size] @ vector, place + 3 + 4*count
            result[index] = vector[0]
    return result
''',
    "shaken": '''def shaken(table, *factors):
    """The same with each factor moved by a few roundings, which shows how many digits are lost."""
    return propagate(table, *[factor*(1 + 2e-15*np.sin((k + 1)**2)) for k, factor in enumerate(factors)])
''',
    "extended": extended_helpers.PYTHON,
}

R = {
    "where": """where <- function(test, yes, no) {
    ifelse(rep_len(test %in% TRUE, count), rep_len(yes, count), rep_len(no, count))
}""",
    "polynomial_root": """polynomial_root <- function(index, degree, ...) {
    one <- function(row) if (all(is.finite(row))) polyroot(c(row, 1))[index + 1] else NaN
    apply(cbind(...), 1, one)
}""",
    "propagate": """# exp(A), or the limit of exp(A*t) for large t, by repeated squaring.
matrix_exponential <- function(A, is_limit) {
    halvings <- ceiling(log2(max(rowSums(abs(A)), 1e-300))) + 1
    if (!is_limit) halvings <- max(halvings, 5)
    identity <- diag(nrow(A))
    power <- 0*A
    for (k in 16:1) power <- (A/2^halvings) %*% (identity + power)/k
    # A diagonal entry near 1 is kept as its difference from 1, so that slow modes lose no digits.
    excess <- diag(power)
    power <- power + identity
    for (k in seq_len(if (is_limit) 200 else halvings)) {
        before <- power
        others <- power*(1 - identity)
        excess <- excess*(2 + excess) + rowSums(others*t(others))
        power <- power %*% power
        diag(power) <- ifelse(abs(excess) < 0.5, 1 + excess, diag(power))
        if (is_limit && isTRUE(all(power == before, abs(excess[excess != 0]) > 0.5))) break
    }
    power
}
# Take the vector 1 through matrices and their exponentials, and give its first entry. For each stage the table has
# a kind, a size and a count. Each of that many entries then has a row, a column, and the positions of two factors.
propagate <- function(table, ...) {
    one <- function(values) {
        vector <- 1
        place <- 0
        while (place < length(table)) {
            stage <- table[place + 1:3]
            entries <- matrix(table[place + 3 + seq_len(4*stage[3])], 4) + 1
            A <- matrix(0, stage[2], max(stage[2], length(vector), entries[2, ]))
            for (k in seq_len(stage[3])) {
                at <- entries[, k]
                A[at[1], at[2]] <- A[at[1], at[2]] + values[at[3]]*values[at[4]]
            }
            if (!all(is.finite(A))) return(NaN)
            if (stage[1] > 0) A <- matrix_exponential(A, stage[1] == 2)
            vector <- as.vector(A[, seq_along(vector), drop = FALSE] %*% vector)
            place <- place + 3 + 4*stage[3]
        }
        vector[1]
    }
    apply(cbind(...), 1, one)
}""",
    "shaken": """# The same with each factor moved by a few roundings, which shows how many digits are lost.
shaken <- function(table, ...) {
    factors <- cbind(...)
    propagate(table, factors*(1 + 2e-15*sin(col(factors)^2)))
}""",
    "extended": extended_helpers.R,
}

C = {
    "polynomial_root": """/* The real (0) or imaginary (1) part of one root of a monic polynomial with `count` more
   coefficients, lowest first (Durand-Kerner). */
static double polynomial_root(int index, int part, int count, ...)
{
    double coefficient[64], re[64], im[64], radius = 0;
    va_list arguments;
    va_start(arguments, count);
    for (int k = 0; k < count; k++) {
        coefficient[k] = va_arg(arguments, double);
        radius = fmax(radius, pow(fabs(coefficient[k]), 1.0/(count - k)));
    }
    va_end(arguments);
    for (int k = 0; k < count; k++) {
        re[k] = radius*cos(0.4 + 6.283185307179586*k/count);
        im[k] = radius*sin(0.4 + 6.283185307179586*k/count);
    }
    for (int step = 0, settled = 0; step < 500 && settled < 2*count; step++)
        for (int k = 0; k < count; k++) {
            /* a + ib is the polynomial, and c + id the product of the distances to the other roots. */
            double a = 1, b = 0, c = 1, d = 0, kept;
            for (int j = count - 1; j >= 0; j--) {
                const double x = j == k ? 1 : re[k] - re[j], y = im[k] - im[j];
                kept = a*re[k] - b*im[k] + coefficient[j], b = a*im[k] + b*re[k], a = kept;
                kept = c*x - d*y, d = c*y + d*x, c = kept;
            }
            re[k] -= (a*c + b*d)/(c*c + d*d);
            im[k] -= (b*c - a*d)/(c*c + d*d);
            settled = hypot(a, b) < 1e-10*hypot(c, d)*hypot(re[k], im[k]) ? settled + 1 : 0;
        }
    return part ? im[index] : re[index];
}
""",
    "propagate": """static void matrix_product(int size, const double *a, const double *b, double *product)
{
    for (int i = 0; i < size; i++) {
        double *row = product + i*size;
        for (int j = 0; j < size; j++)
            row[j] = 0;
        for (int k = 0; k < size; k++)
            if (a[i*size + k] != 0)
                for (int j = 0; j < size; j++)
                    row[j] += a[i*size + k]*b[k*size + j];
    }
}

/* exp(a), or the limit of exp(a*t) for large t, by repeated squaring. After `a` there is room for two more
   matrices and a vector, and the result is one of those matrices. */
static double *matrix_exponential(int size, double *a, int is_limit)
{
    double *power = a + size*size, *other = power + size*size, *excess = other + size*size, *kept, norm = 0;
    int halvings;
    for (int i = 0; i < size; i++) {
        double sum = 0;
        for (int j = 0; j < size; j++)
            sum += fabs(a[i*size + j]);
        norm = fmax(norm, sum);
    }
    frexp(fmin(norm, 1e308), &halvings);
    halvings = is_limit || halvings > 4 ? halvings + 1 : 5;
    for (int k = 0; k < size*size; k++)
        a[k] = ldexp(a[k], -halvings), power[k] = 0;
    for (int degree = 16; degree > 0; degree--) {
        matrix_product(size, a, power, other);
        for (int k = 0; k < size*size; k++)
            power[k] = (a[k] + other[k])/degree;
    }
    /* A diagonal entry near 1 is kept as its difference from 1, so that slow modes lose no digits. */
    for (int i = 0; i < size; i++)
        excess[i] = power[i*size + i], power[i*size + i] += 1;
    for (int step = 0, moves = 1; step < (is_limit ? 200 : halvings) && moves; step++) {
        matrix_product(size, power, power, other);
        moves = !is_limit;
        for (int i = 0; i < size; i++) {
            excess[i] *= 2 + excess[i];
            for (int j = 0; j < size; j++) {
                excess[i] += i == j ? 0 : power[i*size + j]*power[j*size + i];
                moves |= other[i*size + j] != power[i*size + j];
            }
            if (fabs(excess[i]) < 0.5)
                other[i*size + i] = 1 + excess[i], moves |= excess[i] != 0;
        }
        kept = power, power = other, other = kept;
    }
    return power;
}

/* Take the vector 1 through matrices and their exponentials, and give its first entry. For each stage the table has
   a kind, a size and a count. Each of that many entries then has a row, a column, and the positions of two factors. */
static double propagate(const int *table, size_t length, const double *factors)
{
    size_t most = 1;
    for (const int *stage = table; stage < table + length; stage += 3 + 4*stage[2])
        most = (size_t)stage[1] > most ? (size_t)stage[1] : most;
    double *vector = (double *)calloc((3*most + 3)*most, sizeof(double));
    if (!vector)
        return NAN;
    double *next = vector + most, *matrix = next + most;
    vector[0] = 1;
    for (const int *stage = table; stage < table + length; stage += 3 + 4*stage[2]) {
        const int kind = stage[0], size = stage[1];
        for (int k = 0; k < size*size; k++)
            matrix[k] = 0;
        for (const int *entry = stage + 3; entry < stage + 3 + 4*stage[2]; entry += 4) {
            if (kind)
                matrix[entry[0]*size + entry[1]] += factors[entry[2]]*factors[entry[3]];
            else
                next[entry[0]] += factors[entry[2]]*factors[entry[3]]*vector[entry[1]];
        }
        const double *power = kind ? matrix_exponential(size, matrix, kind == 2) : NULL;
        for (int k = 0; power && k < size*size; k++)
            next[k/size] += vector[k%size] == 0 ? 0 : power[k]*vector[k%size];
        for (size_t k = 0; k < most; k++)
            vector[k] = next[k], next[k] = 0;
    }
    const double result = vector[0];
    free(vector);
    return result;
}
""",
    "shaken": """/* The same with each factor moved by a few roundings, which shows how many digits are lost. */
static double shaken(const int *table, size_t length, const double *factors, int count)
{
    double *moved = (double *)calloc(count, sizeof(double));
    for (int k = 0; moved && k < count; k++)
        moved[k] = factors[k]*(1 + 2e-15*sin((k + 1.0)*(k + 1)));
    const double result = moved ? propagate(table, length, moved) : NAN;
    free(moved);
    return result;
}
""",
    "extended": extended_helpers.C,
}
