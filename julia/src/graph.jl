const MAX_ORDER = 4096

# The dimension, the lattice, the number of edges, their ends and their exponents.
function graph_arguments(lattice::RealMatrix, ends::AbstractMatrix{<:Integer}, nu::RealVector)
    vertices = from_zero("ends", check_size("ends", ends, 2, length(nu)), typemax(Cint))
    return (lattice_argument(lattice)..., length(nu), vertices, convert(Vector{Cdouble}, nu))
end

# The same for many graphs: their number, and for each its edges, ends, exponents and terminals.
function graph_list(
    lattice::RealMatrix, graphs::AbstractVector, terminals::Optional{AbstractMatrix{<:Integer}},
)
    edges, vertices, exponents, count = Cint[], Cint[], Cdouble[], length(graphs)
    for (ends, nu) in graphs
        foreach(append!, (edges, vertices, exponents), graph_arguments(lattice, ends, nu)[3:5])
    end
    sources_and_sinks = terminals === nothing ? C_NULL :
        from_zero("terminals", check_size("terminals", terminals, 2, count), typemax(Cint))
    return (lattice_argument(lattice)..., count, edges, vertices, exponents, sources_and_sinks)
end

"""
    graph_zeta(lattice, ends, nu; options) -> (; value, error)

The sum, over the lattice positions of all vertices but one, of the product of `length^-nu[e]` over
the edges. `ends[:, e]` are the two vertices of edge `e`, from 1.
"""
function graph_zeta(
    lattice::RealMatrix, ends::AbstractMatrix{<:Integer}, nu::RealVector;
    options::Optional{Options}=nothing,
)
    graph = graph_arguments(lattice, ends, nu)
    value, error = Ref(NaN), Ref(NaN)
    status = interruptible(settings -> manybody_graph_zeta(graph..., settings, value, error), options)
    return checked_estimate(status, value, error)
end

"""
    graph_zeta_at(lattice, ends, nu, source, sink, k; options) -> (; values, errors)

[`graph_zeta`](@ref) with the phase `exp(-2πi k⋅(x_sink - x_source))`, for each column of `k`.
"""
function graph_zeta_at(
    lattice::RealMatrix, ends::AbstractMatrix{<:Integer}, nu::RealVector, source::Integer,
    sink::Integer, k::RealMatrix; options::Optional{Options}=nothing,
)
    graph = graph_arguments(lattice, ends, nu)
    vertices, points = reduce(max, ends; init=1), size(k, 2)
    terminals = from_zero("source", source, vertices), from_zero("sink", sink, vertices)
    waves = doubles("k", k, size(lattice, 1), points)
    values, errors = fill(NaN, points), fill(NaN, points)
    status = interruptible(options) do settings
        manybody_graph_zeta_at(graph..., terminals..., points, waves, settings, values, errors)
    end
    return check(status, (; values, errors))
end

"""
    graph_zeta_batch(lattice, graphs; terminals, k, options) -> (; values, errors, statuses)

[`graph_zeta_at`](@ref) for a vector of `graphs`, each a tuple `(ends, nu)`. `values[i, g]` belongs
to `k[:, i]` and to the source and sink `terminals[:, g]`. A graph that fails shows in `statuses`;
the call throws if no graph has a value, or when cancelled.
"""
function graph_zeta_batch(
    lattice::RealMatrix, graphs::AbstractVector;
    terminals::Optional{AbstractMatrix{<:Integer}}=nothing,
    k::RealMatrix=zeros(size(lattice, 1), 1), options::Optional{Options}=nothing,
)
    arguments, (dim, points) = graph_list(lattice, graphs, terminals), (size(lattice, 1), size(k, 2))
    values, errors = fill(NaN, points, length(graphs)), fill(NaN, points, length(graphs))
    statuses = fill(INVALID_ARGUMENT, length(graphs))
    status = interruptible(options) do settings
        manybody_graph_zeta_batch(arguments..., points, doubles("k", k, dim, points), settings,
            values, errors, statuses)
    end
    return check_batch(status, (; values, errors, statuses))
end

"""
    graph_series(lattice, graphs, weights, orders; terminals, k, options) -> (; values, errors)

The coefficients of a perturbation series: `values[i, n + 1]` is the sum of `weights[g]` times the
zeta function of graph `g` at `k[:, i]`, over the graphs with `orders[g] == n`. The graphs are as in
[`graph_zeta_batch`](@ref). The tolerance is that of each order, relative to its largest magnitude.
"""
function graph_series(
    lattice::RealMatrix, graphs::AbstractVector, weights::RealVector,
    orders::AbstractVector{<:Integer}; terminals::Optional{AbstractMatrix{<:Integer}}=nothing,
    k::RealMatrix=zeros(size(lattice, 1), 1), options::Optional{Options}=nothing,
)
    arguments, (dim, points) = graph_list(lattice, graphs, terminals), (size(lattice, 1), size(k, 2))
    factors = doubles("weights", weights, length(graphs))
    numbers = Vector{Cint}(clamp.(check_size("orders", orders, length(graphs)), -typemax(Cint), typemax(Cint)))
    # The library refuses an order that is negative or past its limit.
    coefficients = 1 + min(reduce(max, numbers; init=-1), MAX_ORDER)
    values, errors = fill(NaN, points, coefficients), fill(NaN, points, coefficients)
    status = interruptible(options) do settings
        manybody_graph_series(arguments..., factors, numbers, coefficients, points,
            doubles("k", k, dim, points), settings, values, errors)
    end
    return check(status, (; values, errors))
end
