using Manybody
using Serialization
using Test

const CHAIN = ones(1, 1)
const SQUARE = [1 0; 0 1]
# Not symmetric, so that a transposed lattice shows.
const TRICLINIC = [16 4 -3; 0 18 5; 0 0 14] / 16
const TRICLINIC_ATM = 7.0128665488775015

# The exception that `call` throws.
function failure(call)
    try
        call()
    catch exception
        return exception
    end
    return nothing
end

agrees(value, expected, rtol=1e-12) = isapprox(value, expected; rtol)

# What `pmap` and `remotecall` do to their arguments.
function travel(object)
    buffer = IOBuffer()
    serialize(buffer, object)
    return deserialize(seekstart(buffer))
end

@testset "Manybody" begin
    @testset "statuses" begin
        @test Manybody.version().major == 1
        @test !isempty(Manybody.instruction_set())
        @test failure(() -> epstein_zeta(SQUARE, 2)).status == Manybody.POLE
        @test failure(() -> atm_energy([1 1; 1 1])).status == Manybody.SINGULAR_LATTICE
        wrong_size = failure(() -> epstein_zeta(SQUARE, 3; x=[1, 2, 3]))
        @test wrong_size.status == Manybody.INVALID_ARGUMENT
        @test occursin("x has the size (3,)", sprint(showerror, wrong_size))
    end

    @testset "options" begin
        @test_throws ManybodyError Options(threads=-1)
        shares = [atm_energy(TRICLINIC; options=Options(; part, parts=2)).value for part in 0:1]
        @test agrees(sum(shares), TRICLINIC_ATM)

        missed = failure(() -> atm_energy(TRICLINIC; options=Options(tolerance=1e-30)))
        @test missed.status == Manybody.NOT_CONVERGED
        @test agrees(missed.best.value, TRICLINIC_ATM)

        near_zero = Options(tolerance=1e-30, absolute_tolerance=1e-6)
        @test agrees(atm_energy(TRICLINIC; options=near_zero).value, TRICLINIC_ATM, 1e-6)

        fractions = Float64[]
        atm_energy(TRICLINIC; options=Options(progress=fraction -> push!(fractions, fraction)))
        @test last(fractions) == 1
        cancelling = Options(progress=fraction -> true)
        @test failure(() -> atm_energy(TRICLINIC; options=cancelling)).status == Manybody.CANCELLED
        throwing = Options(progress=fraction -> throw(DomainError(fraction)))
        @test_throws DomainError atm_energy(TRICLINIC; options=throwing)
    end

    @testset "Epstein zeta" begin
        @test agrees(epstein_zeta(CHAIN, 2), pi^2 / 3)
        @test agrees(epstein_zeta(CHAIN, 2 + 0im; k=[0.5]), -pi^2 / 6)
        @test agrees(epstein_zeta_aniso(CHAIN, 4, [2]), pi^2 / 3)
        @test agrees(epstein_zeta_embedded(SQUARE[:, 1:1], 2; x=[0, 1]), pi * coth(pi))
        regular = 2 * pi^2 * (1 / 16 + 1 / 6)
        @test agrees(epstein_zeta_reg(CHAIN, 2; k=[0.25]), regular)
        @test agrees(epstein_zeta_aniso_reg(CHAIN, 4, [2]; k=[0.25]), regular)
        @test agrees(EpsteinPlan(CHAIN, 2; regularised=true)(k=CHAIN / 4), [regular])

        plan = EpsteinPlan(TRICLINIC, 4.5; options=Options(threads=1))
        GC.gc()
        x = [0.1 0.4; 0.2 0.5; 0.3 0.6]
        @test agrees(plan(; x)[2], epstein_zeta(TRICLINIC, 4.5; x=view(x, :, 2)))
        finalize(plan)
        @test_throws ManybodyError plan(; x)
    end

    @testset "n-body zeta" begin
        @test agrees(atm_energy(TRICLINIC).value, TRICLINIC_ATM)
        zagier = real(epstein_zeta(SQUARE, 6)) + pi^3 * 1.2020569031595943
        @test agrees(nbody_zeta(SQUARE, [2, 2, 2]).value, zagier)
        @test agrees(nbody_zeta(SQUARE, [3 + im, 4]).value, epstein_zeta(SQUARE, 7 + im))
        @test agrees(nbody_zeta_normalised(CHAIN, [2, 2]).value, 0.2)
        @test agrees(nbody_zeta_sweep(SQUARE, [3 2; 4 2; 5 2]).values[2], zagier)
    end

    @testset "phases" begin
        fcc, bcc = named_lattice("fcc"), bain_lattice(1)
        distance, energy = 1.0621269579223969, -4.336854368457575
        enthalpy = energy + 2 * distance^3 / sqrt(2)
        plan = LjAtmPlan(fcc, 12, 6)
        for crystal in ((fcc, 12, 6), (plan,))
            @test agrees(lj_atm_minimum(crystal..., 0.25, 0).distance, distance)
            @test agrees(lj_atm_energy(crystal..., distance, 0.25).value, energy)
            @test agrees(lj_atm_enthalpy(crystal..., distance, 0.25, 2).value, enthalpy)
        end
        critical = lj_atm_critical_coupling(fcc, bcc, 12, 6, 0)
        @test agrees(critical, 0.634798946, 1e-9)
        @test agrees(lj_atm_critical_coupling(plan, LjAtmPlan(bcc, 12, 6), 0).value, critical)
    end

    @testset "crystals" begin
        cell, ions = [1 1 0; 1 0 1; 0 1 1], [0 1; 0 0; 0 0]
        salt = crystal_pair_energy(cell, ions, 1; coefficients=[1 -1; -1 1])
        @test agrees(salt.energy, -1.7475645946331821)
        @test size(salt.forces) == (3, 2)

        single = crystal_atm_energy(TRICLINIC, zeros(3, 1); derivatives=false)
        @test agrees(single.energy, TRICLINIC_ATM, 1e-11)
        @test single.forces === nothing
        damped = crystal_atm_damped_energy(TRICLINIC, zeros(3, 1), ones(1, 1), 16)
        @test agrees(sum(damped.weight_gradient), 3 * damped.energy, 1e-9)
    end

    @testset "graphs" begin
        path = [1 2; 2 3]
        @test agrees(graph_zeta(CHAIN, path, [2, 4]).value, pi^6 / 135)
        @test agrees(graph_zeta_at(CHAIN, path, [2, 4], 1, 2, [0 0.5]).values, pi^6 ./ [135, -270])
        graphs = [(path, [2, 4]), (path[:, 1:1], [1]), (path[:, 1:1], [2])]
        batch = graph_zeta_batch(CHAIN, graphs; terminals=[1 1 1; 2 2 2], k=[0.5 0])
        @test batch.statuses == [Manybody.OK, Manybody.POLE, Manybody.OK]
        @test agrees(batch.values[1, [1, 3]], [-pi^6 / 270, -pi^2 / 6])
        series = graph_series(CHAIN, graphs[[1, 3]], [0.5, -3], [2, 0]; terminals=[1 1; 2 2], k=[0.5 0])
        @test agrees(series.values[:, [1, 3]], [pi^2/2 -pi^6/540; -pi^2 pi^6/270])
        @test series.values[:, 2] == [0, 0]
        @test occursin("orders", failure(() -> graph_series(CHAIN, graphs[1:1], [1], [-1])).message)
        @test occursin("graph 1", failure(() -> graph_series(CHAIN, graphs, ones(3), 0:2)).message)
        @test occursin("ends holds 0", failure(() -> graph_zeta(CHAIN, path .- 1, [2, 4])).message)
    end

    include("systems.jl")
    include("copies.jl")
    Sys.isunix() && include("interrupts.jl")
end
