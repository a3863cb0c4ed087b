% Times YALL1 on the problem in yall1.mat. Needs fht(x), an unnormalised Hadamard transform.
1;

function out = product(values, into, out_of, n)
  full = zeros(n, 1);
  full(into) = values;
  full = fht(full);
  out = full(out_of) / sqrt(n);
end

load yall1.mat
n = numel(order);
A.times = @(x) product(x, order, picks, n);
A.trans = @(y) product(y, picks, order, n);
yall1(A, b, setfield(opts, 'maxit', 5));  % Parses its files.
tic;
x = yall1(A, b, setfield(opts, 'maxit', 10000));
seconds = toc;
save -v6 answer.mat x seconds
