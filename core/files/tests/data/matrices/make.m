% Writes the files of Octave. Run it in this folder. The numbers are those of plant.toml.

A = [-0.5 1 0; 0 -0.25 2; 0.125 0 -3];
B = [0 1; -2 0; 3 40];
C = [1 0 0; 0 1 1];
D = zeros(2);
E = [0; 1; 0];
F = [];
Q = [2 3];
S = [1 0.25; 0.25 0.5];
top = [1.5; Inf];
names = {'A', 'B', 'C', 'D', 'E', 'F', 'Q', 'S', 'top'};
record.A = A;
cells = {A, B};
note = 'plant';

save('-v6', 'good/octave-v6.mat', 'record', 'cells', 'note', names{:});
save('-v7', 'good/octave-v7.mat', 'record', 'cells', 'note', names{:});
save('-ascii', 'B/ascii.txt', 'B');
save('-ascii', '-double', '-tabs', 'B/tabs.txt', 'B');
csvwrite('B/csvwrite.csv', B);
save_header_format_string('# Created by Octave');
save('-text', 'odd/text.mat', 'A');
save('-binary', 'odd/binary.mat', 'A');
save('-hdf5', 'odd/hdf5.mat', 'A');
save('-v4', 'odd/v4.mat', 'A');

A = single(A); B = int8(B); C = logical(C); E = uint64(E); Q = int32(Q);
save('-v7', 'good/octave-types.mat', names{:});
A = sparse(double(A)); B = sparse(double(B)); C = sparse(double(C)); D = sparse(D); S = sparse(S);
save('-v7', 'good/octave-sparse.mat', names{:});
C = logical(C);
save('-v6', 'odd/sparse-logical.mat', 'C');
