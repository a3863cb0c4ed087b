function yall1_test(server)
% With A = I each model is a shrinkage, whose answer follows by hand.
  I = eye(2);
  b = [3; -4];
  tight = @(varargin) struct('tol', 1e-10, varargin{:});
  assert(yall1(I, b), b, 1e-4);
  assert(yall1(sparse(I), b', tight('rho', 1, 'nu', 0, 'nonorth', 1)), [2; -3], 1e-4);
  assert(yall1(I, b, tight('delta', sqrt(2))), [2; -3], 1e-4);
  assert(yall1(I, b, tight('nu', 2)), [0; 0], 1e-4);
  assert(yall1(I, b, tight('rho', 1, 'nonneg', 1)), [2; 0], 1e-4);
  assert(yall1(I, b, tight('rho', 1, 'weights', [0 2], 'x0', b)), [3; -2], 1e-4);
  assert(yall1(I, [3 + 4i; 0], tight('rho', 1, 'weights', 2.5)), [1.5 + 2i; 0], 1e-4);
  W = [0.6 -0.8; 0.8 0.6];
  handles = struct('times', @(v) W * v, 'trans', @(v) W' * v);
  assert(yall1(I, b, tight('rho', 1, 'basis', handles)), 0.8 * b, 1e-4);
  assert(yall1(handles, b), W' * b, 1e-4);
  modes = @(v, mode) (mode == 1) * W * v + (mode == 2) * W' * v;
  assert(yall1(modes, b), W' * b, 1e-4);
  assert(yall1(sparse(I > 0), sparse(b > 0)), [1; 0], 1e-4);
  masks = {'weights', sparse([false true]), 'basis', sparse(I > 0)};
  assert(yall1(I, b, tight('rho', sparse(1), masks{:})), [3; -3], 1e-4);
  assert(yall1(I, b, tight('rho', 1, 'basis', modes)), 0.8 * b, 1e-4);
  assert(yall1(I, b, tight('maxit', Inf, 'x0', 1i * b)), b, 1e-4);
  assert(yall1(I, b, tight('maxit', 100.5)), b, 1e-4);
  % The coefficients of a constant are one spike, of height 2.
  fourier = struct('times', @(v) fft(v) / 2, 'trans', @(c) real(ifft(c)) * 2);
  assert(yall1(eye(4), ones(4, 1), tight('rho', 1, 'basis', fourier)), ones(4, 1) / 2, 1e-4);
  with_basis = @(name, handle) yall1(I, b, tight('basis', setfield(handles, name, handle)));
  fail('with_basis(''trans'', @(v) W * v)', 'not the inverse');
  fail('with_basis(''times'', @(v) W * abs(v))', 'not linear');
  fail('yall1(I, b, tight(''basis'', ''dct''))', 'basis must be');
  for wrong = {[1 2], 1 + 1i, '1'}
    fail('yall1(I, b, tight(''rho'', wrong{1}))', 'rho must be one real number');
  end
  said = evalc('yall1(I, b, tight(''first'', 1, ''second'', 2));');
  assert(numel(strfind(said, 'is ignored')), 2);

  % One complex measurement fixes two real unknowns, though a complex x could be shorter.
  F = [1, 2i];
  parts = struct('times', @(v) F * v, 'trans', @(y) real(F' * y));
  [x, Out] = yall1(parts, 3 - 8i, tight());
  assert(isreal(x) && strcmp(Out.status, 'solved'));
  assert(x, [3; -4], 1e-4);
  assert(Out.z, [1; -1], 1e-4);
  assert(yall1(parts, 3 - 8i, tight('rho', 1)), [2; -3.75], 1e-4);
  assert(yall1(parts, 3 - 8i, tight('rho', 1, 'nonneg', 1)), [2; 0], 1e-4);
  assert(yall1(parts, 3 - 8i, tight('nu', 0.1)), [3; -4], 1e-4);
  assert(yall1(setfield(parts, 'trans', @(y) F' * y), 3 - 8i, tight()), [0; -4 - 1.5i], 1e-4);
  fail('yall1(setfield(handles, ''trans'', @(v) W * v), b)', 'adjoint');
  fail('yall1(rmfield(parts, ''times''), 3 - 8i)', 'adjoint');
  fail('yall1(setfield(handles, ''times'', @(v) W * abs(v)), b)', 'not linear');

  % Rows of the Walsh matrix, which is the Hadamard matrix sorted by its changes of sign.
  H = hadamard(64) / 8;
  [~, order] = sort(sum(diff(H, 1, 2) ~= 0, 2));
  picks = [1, mod(11 * (1:39), 61) + 2];
  perm = mod(27 * (0:63), 64) + 1;
  signal = full(sparse([5 40], 1, [1 -2], 64, 1));
  A = H(order(picks), perm);
  fast = struct('operator', 'wht', 'n', 64, 'rows', picks, 'columns', perm, 'sequency', true);
  [x, Out] = yall1(fast, A * signal, struct('server', server));
  assert(x, signal, 1e-4);
  assert(Out.status, 'solved');
  assert(Out.z, A' * Out.y, 1e-12);
  assert(signal' * Out.z, 3, 1e-5);
  fast.rows = ismember(1:64, picks);
  [x, Out] = yall1(fast, H(order(fast.rows), perm) * signal, struct('server', []));
  assert(x, signal, 1e-4);

  fail('yall1(eye(2), [1; NaN])', 'NaN');
  fail('yall1(eye(2), [1; 2], struct(''rho'', 1, ''nu'', 1))', 'Only one');
  fail('yall1([1 0; 1 0], [1; 2])', 'warning', 'infeasible');
end
