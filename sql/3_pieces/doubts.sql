-- What is missing under one set of zones may be there under another. So the zones only say that
-- they missed it, and _judge_layers decides whether a layer as a whole is at fault.

CREATE OR REPLACE FUNCTION arealinterp._doubt(
    layer arealinterp._layer, problem text, named text[] DEFAULT NULL, seen text[] DEFAULT NULL,
    class text DEFAULT NULL)
RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF named <@ seen THEN
        RETURN;
    ELSIF NOT _exists('_doubts') THEN
        PERFORM _new_piece_table('_doubts');
    END IF;
    INSERT INTO _doubts VALUES (layer, problem, named, seen, class);
END $$;

-- Hands over the doubts that have not been judged yet.
CREATE OR REPLACE FUNCTION arealinterp._take_doubts()
RETURNS TABLE (layer arealinterp._layer, problem text, named text[], seen text[], class text)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF _exists('_doubts') THEN
        RETURN QUERY DELETE FROM _doubts WHERE true RETURNING _doubts.*;
    END IF;
END $$;
