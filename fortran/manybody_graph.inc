! Part of the module manybody: graph zeta functions. ends(:, e) are the vertices of edge e, from 1.

recursive integer function graph_status(lattice, ends, nu) result(status)
  real(c_double), intent(in) :: lattice(:, :), nu(:)
  integer, intent(in) :: ends(:, :)
  status = lattice_status('lattice', lattice)
  call check_shape(status, 'ends', shape(ends), [2, size(nu)])
  call check_indices(status, 'ends', [ends], int(huge(0_c_int)))
end function

! Checks many graphs, and numbers their terminals from 0 if they have any.
recursive integer function graph_list_status(lattice, edges, ends, nu, terminals, &
    terminals_from_0) result(status)
  real(c_double), intent(in) :: lattice(:, :), nu(:)
  integer, intent(in) :: edges(:), ends(:, :)
  integer, intent(in), optional :: terminals(:, :)
  integer(c_int), allocatable, intent(out) :: terminals_from_0(:)
  status = graph_status(lattice, ends, nu)
  call check_indices(status, 'edges', edges, size(nu))
  if (status == manybody_ok) call check_vector(status, 'nu', nu, sum(edges))
  if (present(terminals)) then
    call check_shape(status, 'terminals', shape(terminals), [2, size(edges)])
    call check_indices(status, 'terminals', [terminals], maxval(ends))
    if (status == manybody_ok) terminals_from_0 = narrow_all([terminals] - 1)
  end if
end function

!> The sum over the lattice positions of all vertices but one of the product of |edge e|**(-nu(e)).
recursive integer function manybody_graph_zeta(lattice, ends, nu, value, error, options) &
    result(status)
  use manybody_c, only: raw => manybody_graph_zeta
  real(c_double), intent(in) :: lattice(:, :), nu(:)
  integer, intent(in) :: ends(:, :)
  real(c_double), intent(out) :: value
  real(c_double), intent(out), optional :: error
  type(manybody_options), intent(in), optional :: options
  value = nan
  if (present(error)) error = nan
  status = graph_status(lattice, ends, nu)
  if (status /= manybody_ok) return
  status = raw(size(lattice, 1, c_int), lattice, size(nu, kind=c_int), narrow_all([ends] - 1), nu, &
      handle_of(options), value, error)
end function

!> values(i) is the graph zeta function with the wave vector k(:, i) from `source` to `sink`.
recursive integer function manybody_graph_zeta_at(lattice, ends, nu, source, sink, k, values, &
    errors, options) result(status)
  use manybody_c, only: raw => manybody_graph_zeta_at
  real(c_double), intent(in) :: lattice(:, :), nu(:), k(:, :)
  integer, intent(in) :: ends(:, :), source, sink
  real(c_double), intent(out) :: values(:)
  real(c_double), intent(out), optional :: errors(:)
  type(manybody_options), intent(in), optional :: options
  values = nan
  if (present(errors)) errors = nan
  status = graph_status(lattice, ends, nu)
  call check_indices(status, 'source', [source], maxval(ends))
  call check_indices(status, 'sink', [sink], maxval(ends))
  call check_matrix(status, 'k', k, size(lattice, 1), size(values))
  call check_vector(status, 'errors', errors, size(values))
  if (status /= manybody_ok) return
  status = raw(size(lattice, 1, c_int), lattice, size(nu, kind=c_int), narrow_all([ends] - 1), nu, &
      narrow(source - 1), narrow(sink - 1), size(values, kind=c_size_t), k, handle_of(options), &
      values, errors)
end function

!> Many graphs, of edges(g) edges each, which follow each other in `ends` and `nu`. values(i, g)
!> belongs to k(:, i), and to the source terminals(1, g) and the sink terminals(2, g).
recursive integer function manybody_graph_zeta_batch(lattice, edges, ends, nu, values, terminals, &
    k, errors, statuses, options) result(status)
  use manybody_c, only: raw => manybody_graph_zeta_batch
  real(c_double), intent(in) :: lattice(:, :), nu(:)
  integer, intent(in) :: edges(:), ends(:, :)
  real(c_double), intent(out) :: values(:, :)
  integer, intent(in), optional :: terminals(:, :)
  real(c_double), intent(in), optional :: k(:, :)
  real(c_double), intent(out), optional :: errors(:, :)
  integer, intent(out), optional :: statuses(:)
  type(manybody_options), intent(in), optional :: options
  integer(c_int), allocatable :: terminals_from_0(:), graph_statuses(:)
  values = nan
  if (present(errors)) errors = nan
  status = graph_list_status(lattice, edges, ends, nu, terminals, terminals_from_0)
  call check_matrix(status, 'values', values, size(values, 1), size(edges))
  call check_matrix(status, 'errors', errors, size(values, 1), size(edges))
  call check_matrix(status, 'k', k, size(lattice, 1), size(values, 1))
  if (present(statuses)) call check_shape(status, 'statuses', shape(statuses), [size(edges)])
  if (present(statuses)) statuses = status
  if (status /= manybody_ok) return
  ! A count past its limit leaves the outputs alone.
  allocate (graph_statuses(size(edges)), source=-1_c_int)
  status = raw(size(lattice, 1, c_int), lattice, size(edges, kind=c_size_t), narrow_all(edges), &
      narrow_all([ends] - 1), nu, terminals_from_0, size(values, 1, c_size_t), k, &
      handle_of(options), values, errors, graph_statuses)
  if (present(statuses)) statuses = merge(status, int(graph_statuses), graph_statuses < 0)
end function

!> values(i, n) is the sum of weights(g) times the zeta function of graph g at k(:, i), over the
!> graphs with orders(g) = n. The first column is that of order 0. The graphs are as in the batch.
recursive integer function manybody_graph_series(lattice, edges, ends, nu, weights, orders, &
    values, terminals, k, errors, options) result(status)
  use manybody_c, only: raw => manybody_graph_series
  real(c_double), intent(in) :: lattice(:, :), nu(:), weights(:)
  integer, intent(in) :: edges(:), ends(:, :), orders(:)
  real(c_double), intent(out) :: values(:, :)
  integer, intent(in), optional :: terminals(:, :)
  real(c_double), intent(in), optional :: k(:, :)
  real(c_double), intent(out), optional :: errors(:, :)
  type(manybody_options), intent(in), optional :: options
  integer(c_int), allocatable :: terminals_from_0(:)
  values = nan
  if (present(errors)) errors = nan
  status = graph_list_status(lattice, edges, ends, nu, terminals, terminals_from_0)
  call check_vector(status, 'weights', weights, size(edges))
  call check_shape(status, 'orders', shape(orders), [size(edges)])
  call check_matrix(status, 'errors', errors, size(values, 1), size(values, 2))
  call check_matrix(status, 'k', k, size(lattice, 1), size(values, 1))
  if (status /= manybody_ok) return
  status = raw(size(lattice, 1, c_int), lattice, size(edges, kind=c_size_t), narrow_all(edges), &
      narrow_all([ends] - 1), nu, terminals_from_0, weights, narrow_all(orders), &
      size(values, 2, c_size_t), size(values, 1, c_size_t), k, handle_of(options), values, errors)
end function
