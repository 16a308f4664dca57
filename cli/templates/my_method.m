function found = my_method(obs, n_targets, grid_size)
% An example to edit: find the strongest range-Doppler peak, read its angles, subtract, repeat.
%
% obs.samples is the cube (snapshot, frequency, pulse, sensor), and obs also has the radar's keys.
% obs.coarray is (arm, space, frequency, time), with its lags in obs.lags. A target adds
% power * exp(-1j * lag * phase) along each lag axis. There are also obs.covariance and
% obs.steering('bearing', grid). A study can set or sweep any further argument.
if nargin < 3
    grid_size = 128;
end
arms = size(obs.coarray, 1);
space = obs.lags.space(:);
frequency = obs.lags.frequency(:);
time = obs.lags.time(:);
residual = reshape(obs.coarray, arms * numel(space), []);
scan = 2 * pi * (0:grid_size - 1) / grid_size;
to_range = exp(1j * frequency * scan);
to_doppler = exp(1j * time * scan);

phases = zeros(n_targets, 4);  % x, z, range and Doppler, in radians per lag
for q = 1:n_targets
    total = zeros(grid_size);
    for row = 1:size(residual, 1)
        slice = reshape(residual(row, :), numel(frequency), numel(time));
        total = total + abs(to_range.' * slice * to_doppler) .^ 2;
    end
    [~, best] = max(total(:));
    [r, v] = ind2sub(size(total), best);
    matched = kron(to_doppler(:, v), to_range(:, r));
    across = residual * matched / numel(matched);
    [~, beams] = max(abs(reshape(across, arms, []) * exp(1j * space * scan)), [], 2);
    phases(q, 1:arms) = scan(beams);
    phases(q, 3:4) = scan([r, v]);
    residual = residual - across * matched';
end

% A value for each target, by name: u_x and u_z, or elevation and azimuth (deg), or on a line
% just bearing (deg); range (m); velocity (m/s). NaN means that the target was not found.
c = 299792458;
centred = mod(phases + pi, 2 * pi) - pi;
found.u_x = centred(:, 1) / pi;
found.u_z = centred(:, 2) / pi;
if isfield(obs, 'transmitters') && any(diff(obs.offsets))
    % FDA-MIMO: the phase along frequency holds the direction too. Take it out.
    places = reshape(obs.transmitters, numel(obs.offsets), []);  % x, or x and z
    line = [obs.offsets(:), ones(numel(obs.offsets), 1)] \ places;
    phases(:, 3) = mod(phases(:, 3) - centred(:, 1:size(places, 2)) * line(1, :)', 2 * pi);
end
found.range = phases(:, 3) * c / (4 * pi * obs.frequency_step);
found.velocity = centred(:, 4) * c / (4 * pi * obs.carrier * obs.pri);
end
