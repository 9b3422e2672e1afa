"""The fitted models: the penalised paths, the `mixture`, and their cross-validation.

One solver fits every penalised model. `functions` and `fitting` reach it through `paths`.

From the outside in:

    paths               all training sets, which share each pass over the matrix
    training_path       one of them: solve on a working set, then check the features outside it
    proximal_newton     the objective, its dual, and one λ on the working set
    coordinate_descent  the quadratic model of one Newton step

For a large cohort's packed genotypes, `shared_passes` takes the place of `proximal_newton`.

Words used throughout:

    level      λ / 2, the multiplier of the penalty once the objective is halved
    group      the columns that enter the model together; `designs` makes them from a cluster
    basis      the intercept and covariates, as orthonormal columns that are not penalised
    eta        the linear predictor
    gradient   always the negative one of the loss, Xᵀ·residual / n
    KKT ratio  a group's gradient over the largest that the penalty can hold at zero. By the
               Karush-Kuhn-Tucker conditions it is at most 1 at the optimum, and 1 in the model
    scan       one pass over all features, which gives every group's KKT ratio

Columns are stored as the rows of their arrays.
"""
