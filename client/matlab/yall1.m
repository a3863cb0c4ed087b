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
%   'operator' is 'wht', 'dct' or 'dft'. Lists count from 1, and 'seed' may replace them. A struct
%   of the function handles times and trans also serves, for A or basis, but is formed as a matrix.
%
%   Out has exit, iter, cputime, cntA, cntAt, y and z, and Pursuit's status, objective and gap.
%   The program pursuit must be on the PATH, or in the folder that PURSUIT_BIN names.

  if nargin < 3 || isempty(opts), opts = struct(); end
  folder = tempname();
  mkdir(folder);
  cleanup = onCleanup(@() remove_folder(folder));

  [operator, arrays] = operator_flags(A, b(:));
  arrays.rhs = b(:);
  [options, arrays] = option_flags(opts, arrays, A);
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
  if ~strcmp(report.status, 'solved')
    warning('yall1:notProved', 'The solve ended as %s: x is not proved.', report.status);
  end
  if isfield(opts, 'print') && opts.print > 0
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
    if isfield(opts, 'server'), lists = [lists, {'--server', opts.server}]; end
    call(folder, [{'apply', '--adjoint', '--in', outputs{4}}, operator, lists, outputs(1:2)]);
    Out.z = getfield(load(outputs{2}), 'x');
  end
  if isfield(arrays, 'basis'), Out.z = arrays.basis * Out.z; end
end

function [flags, arrays] = operator_flags(A, b)
  flags = {};
  arrays = struct();
  if ~isstruct(A) && (isnumeric(A) || islogical(A))
    arrays.matrix = A;
  elseif isstruct(A) && isfield(A, 'operator')
    flags = {'--operator', A.operator, '--n', sprintf('%d', A.n)};
    if isfield(A, 'seed'), flags = [flags, {'--seed', sprintf('%u', A.seed)}]; end
    if isfield(A, 'rows'), arrays.rows = A.rows(:); flags{end + 1} = '--one-based'; end
    if isfield(A, 'columns'), arrays.columns = A.columns(:); end
    if isfield(A, 'sequency') && A.sequency, flags{end + 1} = '--sequency'; end
  elseif isstruct(A) && isfield(A, 'trans')
    arrays.matrix = form(A.trans, numel(b))';
  else
    error('yall1:input', 'A must be a matrix, or a struct with operator or with times and trans.');
  end
end

function [flags, arrays] = option_flags(opts, arrays, A)
  known = {'rho', 'delta', 'nu', 'tol', 'maxit', 'nonneg', 'weights', 'basis', 'x0', 'print', ...
           'algorithm', 'server', 'nonorth', 'stepfreq', 'gamma', 'mu', 'xs', 'z0'};
  unknown = setdiff(fieldnames(opts), known);
  if ~isempty(unknown), warning('yall1:ignored', 'opts.%s is ignored.', unknown{1}); end
  has = @(name) isfield(opts, name) && ~isempty(opts.(name));
  digits = @(name) sprintf('%.17g', opts.(name));

  models = {'rho', 'lasso', '--mu'; 'delta', 'bpdn', '--delta'; 'nu', 'l1l1', '--nu'};
  chosen = find(cellfun(@(name) has(name) && opts.(name) ~= 0, models(:, 1)));
  if numel(chosen) > 1
    error('yall1:input', 'Only one of opts.rho, opts.delta and opts.nu may be positive.');
  elseif isempty(chosen)
    flags = {'--model', 'bp'};
  else
    flags = {'--model', models{chosen, 2}, models{chosen, 3}, digits(models{chosen, 1})};
  end
  if has('tol'), flags = [flags, {'--tol', digits('tol')}]; end
  if has('maxit'), flags = [flags, {'--max-iterations', digits('maxit')}]; end
  if has('nonneg') && opts.nonneg, flags{end + 1} = '--nonneg'; end
  if has('algorithm'), flags = [flags, {'--algorithm', opts.algorithm}]; end
  if has('server'), flags = [flags, {'--server', opts.server}]; end
  if has('x0'), arrays.warm_start = opts.x0(:); end

  if isfield(arrays, 'matrix')
    n = size(arrays.matrix, 2);
  elseif isfield(arrays, 'columns')
    n = numel(arrays.columns);
  else
    n = A.n;
  end
  if has('weights'), arrays.weights = opts.weights(:); end
  if has('weights') && isscalar(opts.weights), arrays.weights = repmat(opts.weights, n, 1); end
  if has('basis'), arrays.basis = opts.basis; end
  if has('basis') && isstruct(opts.basis), arrays.basis = form(opts.basis.times, n); end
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
