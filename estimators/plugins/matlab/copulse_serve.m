function copulse_serve(exchange)
% Runs one request after another from the folder EXCHANGE, in MATLAB and in GNU Octave alike.
% Each side writes its data first and then an empty file, for which the other side waits.
mlock;  % a user's "clear all" must not unload this
if exist('OCTAVE_VERSION', 'builtin')
    crash_dumps_octave_core(false);
    language = ['GNU Octave ' version];
else
    language = ['MATLAB ' version('-release')];
end
number = 0;
reply = struct('language', language);
while true
    save(fullfile(exchange, 'reply.mat'), '-struct', 'reply', '-v6');
    fclose(fopen(fullfile(exchange, sprintf('replied%d', number)), 'w'));
    number = number + 1;
    wait_for(fullfile(exchange, sprintf('asked%d', number)));
    reply = answer(load(fullfile(exchange, 'request.mat')));
end
end

function wait_for(name)
waiting = tic;
file = fopen(name, 'r');
while file < 0
    pause(min(0.001 + toc(waiting) / 100, 0.1));
    file = fopen(name, 'r');
end
fclose(file);
end

function reply = answer(request)
try
    folder = text_of(request.folder);
    if ~strcmp(pwd, folder)
        cd(folder);  % the current folder comes before all others on the path
    end
    if request.forget
        clear functions
    end
    rng(request.seed);
    method = str2func(text_of(request.name));
    inputs = with_text(request.inputs);
    clock_ = tic;
    targets = method(inputs{:});
    seconds_ = toc(clock_);
    if ~isnumeric(targets)
        error('it returned a %s; return a matrix with one row for each target', class(targets));
    end
    reply = struct('targets', double(full(targets)), 'seconds', seconds_);
catch problem
    places = arrayfun(@(s) sprintf('%s\t%d\n', s.file, s.line), problem.stack, 'UniformOutput', false);
    reply = struct('message', bytes_of(problem.message), 'stack', bytes_of([' ' places{:}]), ...
                   'identifier', bytes_of([' ' problem.identifier]));
end
if exist('OCTAVE_VERSION', 'builtin')
    fflush(stdout);
end
end

% Text travels as UTF-8 bytes, because the two programs store characters differently.
function text = text_of(bytes)
text = native2unicode(bytes, 'UTF-8');
end

function bytes = bytes_of(text)
bytes = unicode2native([text ' '], 'UTF-8');
end

function value = with_text(value)
if iscell(value)
    value = cellfun(@with_text, value, 'UniformOutput', false);
elseif isstruct(value) && isfield(value, 'copulse_text')
    value = text_of(value.copulse_text);
    value = value(1:end - 1);
elseif isstruct(value)
    value = structfun(@with_text, value, 'UniformOutput', false);
end
end
