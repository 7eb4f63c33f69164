include 'checks.inc'

program test_graph
  use checks
  implicit none
  integer, parameter :: path(2, 2) = reshape([1, 2, 2, 3], [2, 2])
  integer, parameter :: triangle(2, 3) = reshape([1, 2, 2, 3, 3, 1], [2, 3])
  real(dp), parameter :: nu(2) = [2, 4], k(1, 2) = reshape([0.0_dp, 0.5_dp], [1, 2])
  real(dp) :: value, cycle_value, error, values(2), errors(2), table(2, 2), series(2, 0:2)
  integer :: statuses(2)

  call ok(manybody_graph_zeta(chain, path, nu, value, error))
  call expect_close(value, pi**2 / 3 * pi**4 / 45, 1e-13_dp, 'a path')
  call ok(manybody_graph_zeta(square, triangle, [3.0_dp, 4.0_dp, 5.0_dp], value))
  call ok(manybody_nbody_zeta(square, [3.0_dp, 4.0_dp, 5.0_dp], cycle_value))
  call expect_close(value, cycle_value, 1e-12_dp, 'a triangle')
  call ok(manybody_graph_zeta_at(chain, path, nu, 1, 2, k, values, errors))
  call expect_close(values(2), -pi**2 / 6 * pi**4 / 45, 1e-13_dp, 'a phase on the first edge')
  call ok(manybody_graph_zeta_batch(chain, [2, 1], path(:, [1, 2, 1]), [nu, 2.0_dp], table, &
      path(:, [1, 1]), k))
  call expect_close(table(2, 1), values(2), 1e-13_dp, 'the path in a batch')
  call expect_close(table(2, 2), -pi**2 / 6, 1e-13_dp, 'one edge in a batch')
  call expect(manybody_graph_zeta_batch(chain, [1, 1], path(:, [1, 1]), [1.0_dp, 2.0_dp], &
      table(:1, :), statuses=statuses) == manybody_pole, 'a pole in a batch')
  call expect(all(statuses == [manybody_pole, manybody_ok]), 'the status of each graph')
  call ok(manybody_graph_series(chain, [2, 1], path(:, [1, 2, 1]), [nu, 2.0_dp], &
      [0.5_dp, -3.0_dp], [2, 0], series, path(:, [1, 1]), k))
  call expect_close(series(2, 0), pi**2 / 2, 1e-13_dp, 'order 0 of a series')
  call expect_close(series(1, 2), pi**6 / 270, 1e-13_dp, 'order 2 of a series')

  call rejected(manybody_graph_series(chain, [2], path, nu, [1.0_dp], [3], series), 'orders[0]')
  call rejected(manybody_graph_series(chain, [2], path, nu, nu, [1], series), 'weights')
  call rejected(manybody_graph_zeta_batch(chain, [2, 2], path, nu, table), 'nu')
  call rejected(manybody_graph_zeta(chain, triangle, nu, value), 'ends has the shape (2, 3)')
  call rejected(manybody_graph_zeta(chain, path - 1, nu, value), 'ends holds 0')
  call rejected(manybody_graph_zeta_at(chain, path, nu, 1, 4, k, values), 'sink holds 4')
  call rejected(manybody_graph_zeta_at(square, path, nu, 1, 2, k, values, errors), 'k')
  call expect(all(ieee_is_nan([values, errors])), 'NaN in all outputs')
  call finish()
end program
