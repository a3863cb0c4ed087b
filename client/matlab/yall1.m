function [x, Out] = yall1(A, b, opts)
%YALL1 Sparse recovery with YALL1's option names, solved and proved by Pursuit.
%   [x, Out] = yall1(A, b, opts) minimises the l1 norm of x subject to A*x = b. One of these
%   fields of opts, if positive, picks another model:
%     rho      norm(x, 1) + norm(A*x - b)^2 / (2*rho)
%     delta    norm(x, 1) subject to norm(A*x - b) <= delta
%     nu       norm(x, 1) + norm(A*x - b, 1) / nu
%   tol, maxit, nonneg, weights, basis, x0 and print keep their meaning, but tol bounds the proved
%   gap. nonorth, stepfreq, gamma, mu, xs and z0 tune YALL1's own iteration, and are ignored.
%   Pursuit adds algorithm and server ('HOST:PORT').
%
%   A is a dense or sparse matrix, or a fast transform, which is never formed:
%     struct('operator', 'wht', 'n', n, 'rows', picks, 'columns', perm, 'sequency', true)
%   'operator' is 'wht', 'dct' or 'dft'. Lists count from 1 or are logical masks, and 'seed' may
%   replace them. A struct of the function handles times and trans also serves, for A or basis, and
%   so does a handle A(x, mode), whose modes 1 and 2 are those two. Either is formed as a matrix.
%   If A's trans takes the real part of the adjoint's product, x is real.
%
%   Out has exit, iter, cputime, cntA, cntAt, y and z, and Pursuit's status, objective and gap.
%   The program pursuit must be on the PATH, or in the folder that PURSUIT_BIN names.

  if nargin < 3 || isempty(opts), opts = struct(); end
  folder = tempname();
  mkdir(folder);
  cleanup = onCleanup(@() remove_folder(folder));

  b = full(double(b(:)));
  [operator, arrays, is_real] = operator_flags(A, b);
  arrays.rhs = b;
  [options, arrays] = option_flags(opts, arrays, A, is_real);
  if is_real && ~any(strcmp(options, '--nonneg')), options{end + 1} = '--lower=-inf'; end
  % Octave saves a sparse logical matrix in a form of its own.
  arrays = structfun(@double, arrays, 'UniformOutput', false);
  inputs = fullfile(folder, 'in.mat');
  if exist('OCTAVE_VERSION', 'builtin') || sum(structfun(@numel, arrays)) < 1e8
    save(inputs, '-v6', '-struct', 'arrays');
  else
    save(inputs, '-v7.3', '-struct', 'arrays');
  end

  outputs = {'--out', fullfile(folder, 'x.mat'), '--dual-out', fullfile(folder, 'y.mat')};
  report = jsondecode(call(folder, ...
      [{'solve', '--json'}, operator, options, file_flags(folder, fieldnames(arrays)), outputs]));
  x = getfield(load(outputs{2}), 'x');
  if is_real, x = real(x); end
  if ~strcmp(report.status, 'solved')
    warning('yall1:notProved', 'The solve ended as %s: x is not proved.', report.status);
  end
  if is_given(opts, 'print') && opts.print > 0
    fprintf('%s after %d iterations, gap %.1e\n', report.status, report.iterations, report.gap);
  end
  if nargout < 2, return; end

  Out = struct('exit', ['Exit: ' report.status], 'iter', report.iterations, ...
               'cputime', report.solve_seconds, 'cntA', floor(report.products / 2), ...
               'cntAt', ceil(report.products / 2), 'status', report.status, ...
               'objective', report.objective, 'gap', report.gap);
  Out.y = getfield(load(outputs{4}), 'y');
  if isfield(arrays, 'matrix')
    Out.z = arrays.matrix' * Out.y;
  else
    lists = file_flags(folder, intersect(fieldnames(arrays), {'rows', 'columns'}));
    if is_given(opts, 'server'), lists = [lists, {'--server', opts.server}]; end
    call(folder, [{'apply', '--adjoint', '--in', outputs{4}}, operator, lists, outputs(1:2)]);
    Out.z = getfield(load(outputs{2}), 'x');
  end
  if is_real, Out.z = real(Out.z); end
  if isfield(arrays, 'basis'), Out.z = arrays.basis * Out.z; end
end

function [flags, arrays, is_real] = operator_flags(A, b)
  flags = {};
  is_real = false;
  arrays = struct();
  A = as_handles(A);
  if isnumeric(A) || islogical(A)
    arrays.matrix = A;
  elseif isstruct(A) && isfield(A, 'operator')
    flags = {'--operator', A.operator, '--n', sprintf('%d', A.n)};
    if isfield(A, 'seed'), flags = [flags, {'--seed', sprintf('%u', A.seed)}]; end
    if isfield(A, 'rows'), arrays.rows = as_list(A.rows); flags{end + 1} = '--one-based'; end
    if isfield(A, 'columns'), arrays.columns = as_list(A.columns); end
    if isfield(A, 'sequency') && A.sequency, flags{end + 1} = '--sequency'; end
  elseif isstruct(A) && isfield(A, 'trans')
    [arrays.matrix, is_real] = form_operator(A, b);
  else
    error('yall1:input', ['A must be a matrix, a handle A(x, mode), or a struct with operator ' ...
                          'or with times and trans.']);
  end
end

function A = as_handles(A)
  if isa(A, 'function_handle'), A = struct('times', @(x) A(x, 1), 'trans', @(y) A(y, 2)); end
end

function list = as_list(given)
  if islogical(given), given = find(given); end
  list = given(:);
end

function [matrix, is_real] = form_operator(A, b)
% is_real: trans is the adjoint only for a real x, which is how YALL1 is told that x is real.
  if isfield(A, 'times')
    matrix = form(A.times, numel(A.trans(b)));
  else
    matrix = form(A.trans, numel(b))';
  end
  if size(matrix, 1) ~= numel(b)
    error('yall1:input', 'A gives %d entries, but b has %d.', size(matrix, 1), numel(b));
  end
  is_complex = ~isreal(matrix) || ~isreal(b);
  y = probe(numel(b), is_complex);
  z = A.trans(y);
  is_real = is_complex && ~agree(z, matrix' * y);
  if ~agree(z, matrix' * y) && ~(isfield(A, 'times') && agree(z, real(matrix' * y)))
    error('yall1:input', 'A.trans is neither the adjoint of A.times, nor its real part.');
  end
  x = probe(size(matrix, 2), is_complex && ~is_real);
  if isfield(A, 'times') && ~agree(A.times(x), matrix * x)
    error('yall1:input', 'A.times is not linear.');
  end
end

function matrix = form_basis(W, n, is_complex)
% is_complex: x may be complex.
  W = as_handles(W);
  if isnumeric(W) || islogical(W)
    matrix = W;
    return;
  elseif ~isfield(W, 'times')
    error('yall1:input', 'opts.basis must be a matrix, a handle or a struct with times and trans.');
  end
  matrix = form(W.times, n);
  x = probe(n, is_complex);
  if ~agree(W.times(x), matrix * x)
    error('yall1:input', 'opts.basis.times is not linear.');
  end
  % YALL1 gets x from its coefficients through trans, so another trans means another problem.
  if isfield(W, 'trans') && ~agree(W.trans(matrix * x), x)
    error('yall1:input', 'opts.basis.trans is not the inverse of opts.basis.times.');
  end
end

function v = probe(count, is_complex)
% A vector with no pattern, which leaves the caller's random numbers alone.
  squares = (1:count)' .^ 2;
  v = cos(squares);
  if is_complex, v = v + 1i * sin(sqrt(2) * squares); end
end

function same = agree(given, expected)
% Loosely enough for code in single precision.
  same = norm(double(given(:)) - expected) <= 1e-5 * norm(expected);
end

function [flags, arrays] = option_flags(opts, arrays, A, is_real)
  known = {'rho', 'delta', 'nu', 'tol', 'maxit', 'nonneg', 'weights', 'basis', 'x0', 'print', ...
           'algorithm', 'server', 'nonorth', 'stepfreq', 'gamma', 'mu', 'xs', 'z0'};
  unknown = setdiff(fieldnames(opts), known);
  for i = 1:numel(unknown), warning('yall1:ignored', 'opts.%s is ignored.', unknown{i}); end
  has = @(name) is_given(opts, name);
  digits = @(name) sprintf('%.17g', number(opts, name));

  models = {'rho', 'lasso', '--mu'; 'delta', 'bpdn', '--delta'; 'nu', 'l1l1', '--nu'};
  chosen = find(cellfun(@(name) has(name) && number(opts, name) ~= 0, models(:, 1)));
  if numel(chosen) > 1
    error('yall1:input', 'Only one of opts.rho, opts.delta and opts.nu may be positive.');
  elseif isempty(chosen)
    flags = {'--model', 'bp'};
  else
    flags = {'--model', models{chosen, 2}, models{chosen, 3}, digits(models{chosen, 1})};
  end
  if has('tol'), flags = [flags, {'--tol', digits('tol')}]; end
  if has('maxit')
    most = floor(number(opts, 'maxit'));
    if most > 1e15, most = 1e15; end
    flags = [flags, {'--max-iterations', sprintf('%.17g', most)}];
  end
  if has('nonneg') && opts.nonneg, flags{end + 1} = '--nonneg'; end
  if has('algorithm'), flags = [flags, {'--algorithm', opts.algorithm}]; end
  if has('server'), flags = [flags, {'--server', opts.server}]; end

  if isfield(arrays, 'matrix')
    n = size(arrays.matrix, 2);
    is_complex = ~isreal(arrays.matrix);
  else
    n = A.n;
    if isfield(arrays, 'columns'), n = numel(arrays.columns); end
    is_complex = strcmp(A.operator, 'dft');
  end
  is_complex = (is_complex || ~isreal(arrays.rhs)) && ~is_real && ~any(strcmp(flags, '--nonneg'));
  if has('weights'), arrays.weights = opts.weights(:); end
  if has('weights') && isscalar(opts.weights), arrays.weights = repmat(opts.weights, n, 1); end
  if has('basis'), arrays.basis = form_basis(opts.basis, n, is_complex); end
  if has('x0'), arrays.warm_start = opts.x0(:); end
  if has('x0') && ~is_complex, arrays.warm_start = real(arrays.warm_start); end
end

function given = is_given(opts, name)
  given = isfield(opts, name) && ~isempty(opts.(name));
end

function value = number(opts, name)
% sprintf would run the digits of anything else together.
  value = opts.(name);
  if ~(isnumeric(value) || islogical(value)) || ~isscalar(value) || imag(double(value)) ~= 0
    error('yall1:input', 'opts.%s must be one real number.', name);
  end
  value = real(full(double(value)));
end

function matrix = form(times, count)
% The matrix of a linear function of vectors of length count.
  unit = @(j) double((1:count)' == j);
  matrix = zeros(numel(times(unit(1))), count);
  for j = 1:count
    matrix(:, j) = reshape(times(unit(j)), [], 1);
  end
end

function flags = file_flags(folder, names)
  flags = {};
  for i = 1:numel(names)
    source = [fullfile(folder, 'in.mat') ':' names{i}];
    flags = [flags, {['--' strrep(names{i}, '_', '-')], source}]; %#ok<AGROW>
  end
end

function output = call(folder, words)
% Runs pursuit. Each word reaches it as it is, whatever the shell would make of it.
  program = 'pursuit';
  if ~isempty(getenv('PURSUIT_BIN')), program = fullfile(getenv('PURSUIT_BIN'), program); end
  quote = @(word) ['''' strrep(word, '''', '''\''''') ''''];
  messages = fullfile(folder, 'messages');
  command = strjoin(cellfun(quote, [{program}, words, {'--quiet'}], 'UniformOutput', false), ' ');
  % MATLAB puts its own older libraries on this path.
  [status, output] = system(['env -u LD_LIBRARY_PATH ' command ' 2>' quote(messages)]);
  if status > 1
    error('yall1:failed', '%s', strtrim(strrep(fileread(messages), [folder '/in.mat:'], '')));
  end
end

function remove_folder(folder)
  if exist('OCTAVE_VERSION', 'builtin'), confirm_recursive_rmdir(false, 'local'); end
  rmdir(folder, 's');
end
